// usage: node express_server.js PORT. Honours every method override that Express offers, and says when it deletes.

import process from "node:process";
import express from "express";
import override from "method-override";

const app = express().use(express.urlencoded({ extended: true }));
for (const getter of ["X-HTTP-Method-Override", "X-HTTP-Method", "_method", ({ body }) => body?._method]) {
  app.use(override(getter, { methods: null }));
}
app.delete("/keys/:id", (_, response) => response.end("deleted"));
app.use((_, response) => response.end()).use((_error, _request, response, _next) => response.end());
app.listen(Number(process.argv[2]), "127.0.0.1");
