import { headOf } from '../../system/text/cut.ts';
import { type Adapter, ask } from './adapter.ts';

const VALUE_CHARS = 200;
const MAX_MEMBERS = 12;
/** Each costs a request. */
const MAX_OPENED = 20;
/** What the JavaScript and Python debuggers list beside a value's own members. */
const MACHINERY = /^(\[\[.*\]\]|__proto__|(special|function|class) variables|len\(\))$/;
/** Node gives these to every CommonJS file. */
const MODULE_WRAPPER = new Set(['module', 'exports', 'require', '__dirname', '__filename']);
const CALLABLE = /^(ƒ|class |<(function|class|module|bound method|built-in) )/;

export interface Variable {
  name: string;
  value: string;
  variablesReference: number;
  indexedVariables?: number;
}

/** Lists values, and opens those whose preview hides something, until its share of requests is spent. */
export class ValueReader {
  readonly #adapter: Adapter;
  #opened = 0;

  constructor(adapter: Adapter) {
    this.#adapter = adapter;
  }

  /** A line for each member of a scope or a value, and for theirs down to `depth`. */
  async members(parent: Omit<Variable, 'name' | 'value'>, depth: number, limit = MAX_MEMBERS): Promise<string[]> {
    const { variablesReference, indexedVariables = 0 } = parent;
    const page = indexedVariables > limit ? { filter: 'indexed', start: 0, count: limit } : {};
    const { variables = [] } = await ask<{ variables: Variable[] }>(this.#adapter, 'variables', {
      variablesReference,
      ...page,
    });
    const own = withoutNoise(variables);
    const shown = await Promise.all(own.slice(0, limit).map((variable) => this.#describe(variable, depth - 1)));
    const more = Math.max(own.length, indexedVariables) - shown.length;
    return [...shown.flat(), ...(more > 0 ? [`… ${more} more`] : [])].map((line) => `  ${line}`);
  }

  async #describe(variable: Variable, depth: number): Promise<string[]> {
    const value = variable.value.replace(/\s*\n\s*/g, ' ');
    const line = `${headOf(variable.name, VALUE_CHARS)} = ${cut(value, VALUE_CHARS)}`;
    if (depth === 0 || !hidesMembers(variable) || this.#opened++ >= MAX_OPENED) return [line];
    return [line, ...(await this.members(variable, depth).catch(() => []))];
  }
}

export function hidesMembers({ value, variablesReference }: Omit<Variable, 'name'>): boolean {
  if (!variablesReference || CALLABLE.test(value)) return false;
  const isWhole = /[\]})]$/.test(value) && value.length <= VALUE_CHARS && !/…|\.\.\.|\bArray\(\d+\)/.test(value);
  return !isWhole;
}

export function cut(text: string, maxChars: number): string {
  return text.length > maxChars ? `${headOf(text, maxChars)}… (${text.length} characters)` : text;
}

function withoutNoise(variables: Variable[]): Variable[] {
  const isModule = variables.some(({ name }) => name === '__filename');
  return variables.filter(({ name, value }) => {
    if (MACHINERY.test(name) || (isModule && MODULE_WRAPPER.has(name))) return false;
    return !(name === 'this' && (isModule || value === 'undefined' || value === 'global'));
  });
}
