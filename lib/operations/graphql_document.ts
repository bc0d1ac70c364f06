// The root fields of a GraphQL document, seen through aliases and fragments.

import type { DocumentNode, FieldNode, FragmentDefinitionNode, OperationDefinitionNode } from "graphql/language/ast.js";
import { parse } from "graphql/language/parser.js";
import { messageOf } from "../base/errors.ts";
import { Unreadable } from "./reading.ts";

const MAX_TOKENS = 50_000;
/** Parsers differ on whether these end a comment, and so on whether what follows is code. */
const ODD_CHARACTER = /[\0-\x08\x0b\x0c\x0e-\x1f\x85\u2028\u2029]|\r(?!\n)/;
/** In characters of query text. */
const CACHE_SIZE = 1 << 20;

/** Clients send a few documents again and again with new variables, and parsing costs more than all the rest. */
const cache = new Map<string, readonly string[]>();
let cached = 0;

/** Such as `mutation deleteRef`. Every operation in the document counts, whichever the request picks by name. */
export function rootFieldNames(text: string): readonly string[] {
  let names = cache.get(text);
  if (names) return names;
  names = [...new Set(rootFields(text).map(([type, field]) => `${type} ${field.name.value}`))];
  if ((cached += text.length + 100) > CACHE_SIZE) {
    cache.clear();
    cached = 0;
  } else cache.set(text, names);
  return names;
}

/** Each root field with its arguments, as written. */
export function describeRootFields(text: string): string[] {
  return rootFields(text, true).map(([, { name, arguments: given = [] }]) =>
    `${name.value}(${given.map(({ loc }) => text.slice(loc!.start, loc!.end)).join(", ")})`
  );
}

function rootFields(text: string, withLocations: boolean = false): [type: string, field: FieldNode][] {
  const { definitions } = parseDocument(text, withLocations);
  const fragments = new Map<string, FragmentDefinitionNode>();
  for (const definition of definitions) {
    if (definition.kind === "OperationDefinition") continue;
    if (definition.kind !== "FragmentDefinition") throw invalid("it holds a schema's definitions");
    if (fragments.has(definition.name.value)) throw invalid("two fragments have one name");
    fragments.set(definition.name.value, definition);
  }
  const operations = definitions.filter((definition) => definition.kind === "OperationDefinition");
  if (operations.length === 0) throw invalid("it has no operation");
  // Operations of one type are walked together, so that a fragment which they share is walked once.
  return [...Map.groupBy(operations, ({ operation }) => operation)].flatMap(([type, group]) =>
    fieldsIn(group, fragments).map((field): [string, FieldNode] => [type, field])
  );
}

function fieldsIn(
  operations: readonly OperationDefinitionNode[],
  fragments: ReadonlyMap<string, FragmentDefinitionNode>,
): FieldNode[] {
  const fields: FieldNode[] = [];
  // The loop also visits what it adds, once each, so a cycle of fragments ends.
  const sets = new Set(operations.map(({ selectionSet }) => selectionSet));
  for (const { selections } of sets) {
    for (const selection of selections) {
      if (selection.kind === "Field") fields.push(selection);
      else if (selection.kind === "InlineFragment") sets.add(selection.selectionSet);
      else {
        const fragment = fragments.get(selection.name.value);
        if (!fragment) throw invalid("it uses a fragment that it does not define");
        sets.add(fragment.selectionSet);
      }
    }
  }
  if (fields.length === 0) throw invalid("an operation has no field");
  return fields;
}

function parseDocument(text: string, withLocations: boolean): DocumentNode {
  if (ODD_CHARACTER.test(text)) throw invalid("it holds a control character or an unusual line break");
  try {
    return parse(text, { maxTokens: MAX_TOKENS, noLocation: !withLocations });
  } catch (error) {
    // The parser's own message quotes the query, which is not for the log.
    if (error instanceof RangeError) throw invalid("it is nested too deeply");
    throw invalid(/tokens/.test(messageOf(error)) ? `it has over ${MAX_TOKENS} tokens` : "it has a syntax error");
  }
}

function invalid(fault: string): Unreadable {
  return new Unreadable(`its query cannot be judged: ${fault}`, "Send a plain, valid GraphQL document.");
}
