import { APP_LIMITS } from "./apps.ts";
import { AWS_LIMITS } from "./aws.ts";
import type { Limits } from "./limits.ts";
import { MODEL_LIMITS } from "./models.ts";
import { PLATFORM_LIMITS } from "./platforms.ts";

/** What `--limited` adds, by preset. */
export const LIMITS: Readonly<Record<string, Limits>> = {
  ...MODEL_LIMITS,
  ...PLATFORM_LIMITS,
  ...APP_LIMITS,
  aws: AWS_LIMITS,
};
