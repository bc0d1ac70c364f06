// Streams a chat completion from the base URL in argv, and confirms each event to the server before the next.

import OpenAI from "openai";

const client = new OpenAI({ baseURL: Deno.args[0], maxRetries: 0 });
const stream = await client.chat.completions.create({ model: "m", messages: [], stream: true });
for await (const event of stream) {
  console.log(event.choices[0].delta.content);
  await client.post("/seen");
}
