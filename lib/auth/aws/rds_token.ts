import { toLatin1, utf8 } from "../../base/bytes.ts";
import { type Authority, formatAuthority } from "../../config/authority.ts";
import type { Password } from "../../net/password.ts";
import type { SecretReader } from "../../secrets/cache/reader.ts";
import { Secret } from "../../secrets/secret.ts";
import { type AwsKeys, parseAwsKeys } from "./keys.ts";
import { EMPTY_HASH, Signer } from "./signer.ts";

/** The longest that RDS allows. A token matters only at login. */
const TOKEN_SECONDS = 900;

/** Who logs in, and where. */
export interface RdsLogin {
  readonly authority: Authority;
  readonly username: string;
  readonly region: string;
}

/** The password for IAM database authentication: a presigned URL without its scheme. Making one needs no request. */
export function rdsToken(keys: AwsKeys, { authority, username, region }: RdsLogin, now: number): string {
  const host = formatAuthority(authority);
  const query = new Signer(keys).presign(
    {
      scope: { region, service: "rds-db" },
      method: "GET",
      path: "/",
      parameters: [["Action", "connect"], ["DBUser", toLatin1(utf8(username))]],
      fields: [{ name: "host", value: host }],
      payloadHash: EMPTY_HASH,
    },
    now,
    TOKEN_SECONDS,
  );
  return `${host}/?${query}`;
}

/** A listener's passwords under `aws_iam`: a new token for each login. */
export class RdsTokens implements Password {
  readonly #reader: SecretReader;
  readonly #login: RdsLogin;
  /** The keys that each token was made with. They are only compared, and may have been zeroed. */
  readonly #madeWith = new WeakMap<Secret, Secret>();

  /** `reader` is an `awsKeysReader`. */
  constructor(reader: SecretReader, login: RdsLogin) {
    this.#reader = reader;
    this.#login = login;
  }

  /** Throws a `SecretError` if there are no keys in force. */
  next(): Secret | Promise<Secret> {
    return this.#reader.use((keys) => {
      const token = new Secret(utf8(rdsToken(parseAwsKeys(keys), this.#login, Date.now())));
      this.#madeWith.set(token, keys);
      return token;
    });
  }

  /** A token made with other keys than the rejected one was, if the source now has others. */
  async replacementFor(rejected: Secret): Promise<Secret | undefined> {
    return await this.#reader.rejected(this.#madeWith.get(rejected)) ? await this.next() : undefined;
  }
}
