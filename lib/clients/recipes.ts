/** What a preset's users must add to a program, where its official SDK ignores our variables. By the preset's name. */
export const RECIPES: Readonly<Record<string, string>> = {
  stripe: [
    "Stripe's library for Python trusts only its own CA file. Add this line to the program:",
    '  stripe.ca_bundle_path = os.environ.get("SSL_CERT_FILE", stripe.ca_bundle_path)',
  ].join("\n"),
};
