export { requireSendable, StoredPassword as Password } from "../net/password.ts";
