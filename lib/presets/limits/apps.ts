// Where work is tracked, messages are sent and money is moved.

import { TWILIO_PRODUCTS } from "../presets.ts";
import { calls, type Limits, limits, type RouteLimits } from "./limits.ts";

const KEYS = "Calls that make or read keys are denied.";

/** For the hosts of Twilio that serve only keys and tokens. */
const NOTHING: RouteLimits = { default: "deny" };

export const APP_LIMITS: Readonly<Record<string, Limits>> = {
  linear: limits(`Reading, and work on issues, projects and documents, are allowed. ${KEYS} The rest asks.`, {
    protocol: "graphql",
    allow: [
      "query *",
      ...calls("mutation issue", "Create Update BatchCreate BatchUpdate AddLabel RemoveLabel LabelCreate"),
      ...calls("mutation issue", "RelationCreate Subscribe Unsubscribe"),
      ...calls(
        "mutation ",
        "commentCreate commentUpdate commentResolve reactionCreate attachmentCreate attachmentLink*",
      ),
      ...calls("mutation ", "projectCreate projectUpdate projectUpdateCreate documentCreate documentUpdate"),
      ...calls("mutation ", "fileUpload agentActivityCreate"),
    ],
    deny: [
      "* apiKey*",
      "* oauth*",
      "query webhook*",
      ...calls("mutation ", "webhookCreate webhookUpdate *Secret *AccountAuth"),
    ],
  }),
  notion: limits(`Reading and editing pages are allowed. ${KEYS} Deleting and the rest ask.`, {
    allow: [
      "GET **",
      ...calls("POST /v1/", "search pages comments file_uploads** **/query views/*/queries"),
      ...calls("PATCH /v1/", "pages/** blocks/**"),
    ],
    deny: ["* /v1/oauth/**"],
  }),
  resend: limits(`Reading, single emails and contacts are allowed. ${KEYS} Broadcasts, deleting and the rest ask.`, {
    allow: [
      "GET **",
      ...calls("POST /", "emails emails/batch emails/*/cancel contacts audiences/*/contacts"),
      ...calls("PATCH /", "emails/* contacts/** audiences/*/contacts/*"),
    ],
    deny: calls("* /", "api-keys/** webhooks/** oauth/**"),
  }),
  sendgrid: limits(`Reading, sending mail and contacts are allowed. ${KEYS} Campaigns, deleting and the rest ask.`, {
    allow: ["GET **", ...calls("POST /v3/", "mail/* marketing/contacts/search**"), "PUT /v3/marketing/contacts"],
    // A subuser or a teammate is a login.
    deny: ["* /v3/api_keys/**", ...calls("POST /v3/", "subusers teammates/** sso/**"), "PUT /v3/user/password"],
  }),
  slack: limits(
    `Reading, messages, reactions and uploads are allowed. ${KEYS} Deleting, public links and the rest ask.`,
    // Any call can be a GET or a POST, so only its name counts.
    {
      allow: [
        ...calls(
          "* /api/",
          "*.list *.info *.get *.test search.* users.lookupByEmail users.conversations users.getPresence",
        ),
        ...calls("* /api/chat.", "post* update scheduleMessage getPermalink unfurl *Stream"),
        ...calls("* /api/conversations.", "history replies members open join mark"),
        ...calls("* /api/", "reactions.* views.* assistant.* files.getUploadURLExternal files.completeUploadExternal"),
      ],
      deny: calls("* /api/", "oauth.* openid.connect.token tooling.tokens.* apps.auth.* apps.manifest.create"),
    },
    { "-files": { allow: ["GET **", "POST /upload/**"] } },
  ),
  stripe: limits(
    `Reading, customers, products and Checkout are allowed. ${KEYS} Moving money, deleting and the rest ask.`,
    {
      allow: [
        "GET **",
        ...calls("POST /v1/", "customers customers/* products** prices** checkout/sessions** billing_portal/sessions"),
        ...calls("POST /v1/", "setup_intents** payment_methods payment_methods/*/attach tax/calculations"),
        ...calls("POST /v1/", "invoices/create_preview billing/meter_events test_helpers/**"),
      ],
      // A card's record can be expanded to show its number.
      ask: ["GET /v1/issuing/cards/**"],
      deny: [
        ...calls("* /", "v1/ephemeral_keys/** v1/apps/secrets/** v2/core/event_destinations/** v2/core/claimable_*/**"),
        ...calls("POST /v*/", "webhook_endpoints account_sessions customer_sessions **account_links **/login_links"),
        ...calls("POST /v*/", "terminal/connection_tokens billing/meter_event_session"),
      ],
    },
    { "-files": { allow: ["GET **", "POST /v1/files"] } },
  ),
  telegram: limits(
    `Reading and messages are allowed. ${KEYS} Deleting, gifts, webhooks and the rest ask.`,
    // Any call can be a GET or a POST. A library that polls starts with deleteWebhook.
    {
      allow: calls("* /bot*/", "get* send* editMessage* answer* copyMessage* forwardMessage* setMessageReaction")
        .concat(calls("* /bot*/", "setMyCommands deleteWebhook")),
      ask: ["* /bot*/sendGift"],
      deny: ["* /bot**/*BotToken"],
    },
    { "-files": { allow: ["GET **"] } },
  ),
  twilio: limits(
    `Reading, messages, calls and verifications are allowed. ${KEYS} Buying numbers, deleting and the rest ask.`,
    {
      allow: ["GET **", ...calls("POST /2010-04-01/Accounts/*/", "Messages.json Calls.json Calls/*.json")],
      // An account's record holds its auth token.
      deny: calls("* /*/Accounts", "* /* /*/*Keys** /*/Tokens* /*/SIP/CredentialLists/**"),
    },
    {
      ...Object.fromEntries(TWILIO_PRODUCTS.map((product) => [`-${product}`, { allow: ["GET **"] }])),
      "-accounts": NOTHING,
      "-iam": NOTHING,
      "-oauth": NOTHING,
      "-preview-iam": NOTHING,
      "-conversations": { allow: ["GET **", "POST /v1/**Conversations/*/Messages"] },
      "-serverless": { allow: ["GET **"], deny: ["GET /v1/**/Variables/**"] },
      "-verify": {
        allow: ["GET **", "POST /v2/Services/*/Verification**"],
        deny: ["* /v2/Services/*/AccessTokens/**"],
      },
      "-webhooks": { allow: ["GET **"], deny: calls("* /v1/Webhooks/", "SharedKeys/** AuthProfiles/** Settings/**") },
    },
  ),
};
