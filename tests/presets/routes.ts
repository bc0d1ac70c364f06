import { awsRoutes } from "../../lib/presets/aws_routes.ts";
import { presetExtra, presetRoutes, presetStart } from "../../lib/presets/preset_routes.ts";
import { withDefaults } from "../../lib/project/entries/draft.ts";
import { withExtra } from "../../lib/project/entries/extra.ts";

const inFile = (path) => ({ "auth.secret.source": "file", "auth.secret.path": path });

/** A preset's routes as `route add` drafts them, with the key in the file `key`, or in `aws-key`. */
export function draftsOf(preset, services = ["rds"]) {
  const main = withDefaults("route", { ...presetStart(preset), ...inFile(preset === "aws" ? "aws-key" : "key") });
  if (preset === "aws") return awsRoutes({ ...main, "auth.services": services, "auth.regions": ["us-east-1"] }, {});
  if (preset === "twilio") return presetRoutes(preset, { ...main, "auth.username": "AC1" });
  const extra = presetExtra(preset, main);
  return presetRoutes(
    preset,
    extra ? withExtra(main, 0, { ...extra, "auth.secret.account": undefined, ...inFile("key") }) : main,
  );
}
