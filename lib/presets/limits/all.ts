import { APP_LIMITS } from "./apps.ts";
import { AWS_LIMITS } from "./aws.ts";
import { github } from "./github.ts";
import { gitlab } from "./gitlab.ts";
import type { Limits } from "./limits.ts";
import { MODEL_LIMITS } from "./models.ts";
import { PLATFORM_LIMITS } from "./platforms.ts";
import type { CodeHost } from "./repositories.ts";

/** What `--limited` adds, by preset. */
export const LIMITS: Readonly<Record<string, Limits>> = {
  ...MODEL_LIMITS,
  ...PLATFORM_LIMITS,
  ...APP_LIMITS,
  aws: AWS_LIMITS,
};

/** The presets whose limits keep the key to some repositories. */
export const CODE_HOSTS: Readonly<Record<string, CodeHost>> = { github, gitlab };
