import { headOf } from '../../system/text/cut.ts';
import { digest } from '../../workspace/setup/rule-store.ts';
import { isObject } from '../repair/arguments.ts';

type Schema = Record<string, unknown>;

const MAX_NAME_CHARS = 64;
const MAX_DEPTH = 12;
const MAX_NODES = 1500;
const MAX_DESCRIPTION_CHARS = 1000;
const DROPPED = new Set(['$schema', '$id', '$defs', '$comment', 'definitions', 'examples', 'title']);
const MAPS_OF_SCHEMAS = new Set(['properties', 'patternProperties']);
const SCHEMAS = new Set([
  'items',
  'prefixItems',
  'additionalProperties',
  'anyOf',
  'oneOf',
  'allOf',
  'not',
  'propertyNames',
]);

/** A name that GLM accepts. One that had to be altered ends in a hash, so that no two tools share it. */
export function safeName(server: string, tool: string): string {
  const name = `mcp__${server}__${tool}`;
  const safe = name.replace(/[^\w-]/g, '_');
  const isIntact =
    safe === name && name.length <= MAX_NAME_CHARS && name.split('__').length === 3 && !name.includes('___');
  return isIntact ? name : `${safe.slice(0, MAX_NAME_CHARS - 9)}_${digest(JSON.stringify([server, tool])).slice(0, 8)}`;
}

/** A plain object schema with no references. GLM answers a union at the top with empty arguments, so that is merged. */
export function safeSchema(root: Schema): Schema {
  let nodes = 0;
  const inline = (node: unknown, depth: number, within: string[]): unknown => {
    if (!isObject(node) && !Array.isArray(node)) return node;
    if (depth > MAX_DEPTH || ++nodes > MAX_NODES) return Array.isArray(node) ? [{}] : {};
    if (Array.isArray(node)) return node.map((each) => inline(each, depth + 1, within));
    const { $ref, ...own } = node;
    if (typeof $ref === 'string') {
      const target = within.includes($ref) ? { type: 'object' } : lookUp(root, $ref);
      return { ...(inline(target, depth, [...within, $ref]) as Schema), ...(inline(own, depth, within) as Schema) };
    }
    const convert = (key: string, value: unknown): unknown => {
      if (key === 'description') return headOf(String(value), MAX_DESCRIPTION_CHARS);
      if (!MAPS_OF_SCHEMAS.has(key)) return SCHEMAS.has(key) ? inline(value, depth + 1, within) : value;
      const entries = Object.entries(isObject(value) ? value : {});
      return Object.fromEntries(entries.map(([name, each]) => [name, inline(each, depth + 1, within)]));
    };
    return Object.fromEntries(
      Object.entries(own).flatMap(([key, value]) => (DROPPED.has(key) ? [] : [[key, convert(key, value)]])),
    );
  };
  const { properties, required } = flatten(inline(root, 0, ['#']));
  return { type: 'object', properties, ...(required.length > 0 && { required }) };
}

interface Flat {
  properties: Schema;
  required: string[];
}

function flatten(schema: unknown): Flat {
  if (!isObject(schema)) return { properties: {}, required: [] };
  const all = listOf(schema.allOf).map(flatten);
  const choices = [...listOf(schema.oneOf), ...listOf(schema.anyOf)].map(flatten);
  const merged = new Map<string, unknown>();
  for (const { properties } of [schema, ...all, ...choices]) {
    for (const [name, each] of Object.entries(isObject(properties) ? properties : {}))
      merged.set(name, either(merged.get(name), each));
  }
  const inEveryChoice =
    choices[0]?.required.filter((name) => choices.every((choice) => choice.required.includes(name))) ?? [];
  const required = new Set([...listOf(schema.required), ...all.flatMap((each) => each.required), ...inEveryChoice]);
  return { properties: Object.fromEntries(merged), required: [...merged.keys()].filter((name) => required.has(name)) };
}

/** The tag of a union has another constant in each choice. */
function either(first: unknown, second: unknown): unknown {
  if (!isObject(first) || !isObject(second)) return first ?? second;
  const [own, other] = [first, second].map((each) => ('const' in each ? [each.const] : listOf(each.enum))) as [
    unknown[],
    unknown[],
  ];
  const { const: _, ...rest } = first;
  return own.length > 0 && other.length > 0 ? { ...rest, enum: [...new Set([...own, ...other])] } : first;
}

function lookUp(root: Schema, reference: string): Schema {
  const steps = reference
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  const found = steps.reduce<unknown>((node, step) => Object(node)[step], root);
  return reference.startsWith('#/') && isObject(found) ? found : {};
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}
