import { reply, Rig } from "../../support/proxy.ts";
import { processJson, verifies } from "./smithy.ts";

export const AUTH = { type: "aws_sigv4", services: ["s3", "sts", "dynamodb"], regions: ["eu-west-1"] };

/** A proxy with an AWS route, before an upstream that answers 403 to any signature but a good one of the real keys. */
export async function awsRig({ auth = {}, route = {}, config = {}, respond = () => reply(), start = true } = {}) {
  const rig = await Rig.create();
  rig.write("key", processJson());
  rig.api = rig.upstream(
    rig.answering(async (request) =>
      await verifies(request, rig.keys) ? respond(request) : reply("", "", "403 Forbidden")
    ),
  );
  rig.configure({ routes: [rig.route({ ...route, auth: { ...AUTH, ...auth } })], ...config });
  if (start) rig.proxy = await rig.start();
  return rig;
}
