// Just enough of each model API for one turn.

import { reply } from "../support/proxy.ts";

export const ANSWER = "hello from the mock";

export const json = (value) => reply(JSON.stringify(value), "Content-Type: application/json\r\n");

const events = (items, end = "") =>
  reply(items.map((item) => `data: ${JSON.stringify(item)}\n\n`).join("") + end, "Content-Type: text/event-stream\r\n");

export function geminiReply({ head }) {
  const answer = {
    candidates: [{ content: { role: "model", parts: [{ text: ANSWER }] }, finishReason: "STOP" }],
    usageMetadata: { promptTokenCount: 1, candidatesTokenCount: 1, totalTokenCount: 2 },
  };
  return head.includes("alt=sse") ? events([answer]) : json(answer);
}

/** OpenAI's chat completions. With `tool`, the model calls that in place of answering. */
export function chatReply({ body }, tool = undefined) {
  const call = tool && { name: tool.name, arguments: JSON.stringify(tool.input) };
  const message = call
    ? { role: "assistant", tool_calls: [{ index: 0, id: "call1", type: "function", function: call }] }
    : { role: "assistant", content: ANSWER };
  const finish_reason = call ? "tool_calls" : "stop";
  const usage = { prompt_tokens: 1, completion_tokens: 1, total_tokens: 2 };
  const chunk = (choice) => ({ id: "c", created: 1, model: "mock", choices: [{ index: 0, ...choice }], usage });
  if (!JSON.parse(body).stream) return json(chunk({ message, finish_reason }));
  return events([chunk({ delta: message }), chunk({ delta: {}, finish_reason })], "data: [DONE]\n\n");
}
