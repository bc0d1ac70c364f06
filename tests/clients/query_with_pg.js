// Connects twice with npm's pg, and prints a query's rows and a notification that one connection sends the other.

import { once } from "node:events";
import process from "node:process";
import pg from "pg";

const [listener, sender] = [0, 1].map(() => new pg.Client(process.argv[2]));
await Promise.all([listener.connect(), sender.connect()]);
await listener.query("listen news");
const heard = once(listener, "notification");
const { rows } = await sender.query("select current_user as who, $1::text as echo, pg_notify('news', 'héllo')", ["ü"]);
console.log(JSON.stringify({ who: rows[0].who, echo: rows[0].echo, heard: (await heard)[0].payload }));
await Promise.all([listener.end(), sender.end()]);
