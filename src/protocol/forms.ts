/** A form that an agent or an MCP server puts to the user. */

export type FormValue = string | number | boolean | string[];
export type FormValues = Record<string, FormValue>;

/** On a property of an elicitation's schema. */
export interface FieldMeta {
  /** Hide it as it is typed. */
  secret?: boolean;
}

export interface FormField {
  name: string;
  kind: 'text' | 'secret' | 'number' | 'integer' | 'boolean' | 'choice' | 'choices';
  label: string;
  description?: string;
  required: boolean;
  initial?: FormValue;
  options: { value: string; name: string }[];
  format?: string;
  /** Of a number, of a text's length, or of how many are chosen. */
  min?: number;
  max?: number;
}

export interface Form {
  fields: FormField[];
  /** A page to open, in place of fields. */
  url?: string;
}

export type FieldProblem = 'required' | 'invalid' | 'low' | 'high';

export const MAX_ANSWER_CHARS = 20_000;

const FORMATS = new Map<string | undefined, (text: string) => boolean>([
  ['email', (text) => /^[^\s@]+@[^\s@]+$/.test(text)],
  ['uri', (text) => URL.canParse(text)],
  ['date', (text) => /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text))],
  ['date-time', (text) => /^\d{4}-\d\d-\d\dT.+(Z|[+-]\d\d:\d\d)$/i.test(text) && !Number.isNaN(Date.parse(text))],
]);

/** A schema's `pattern` is left to whoever asked: a regular expression of theirs could hang the page. */
export function fieldProblem(field: FormField, value: FormValue | undefined): FieldProblem | undefined {
  if (value === undefined) return field.required ? 'required' : undefined;
  if (!hasRightType(field, value)) return 'invalid';
  if (typeof value === 'boolean') return undefined;
  const size = typeof value === 'number' ? value : [...value].length;
  if (size < (field.min ?? -Infinity)) return 'low';
  return size > (field.max ?? Infinity) ? 'high' : undefined;
}

function hasRightType({ kind, options, format }: FormField, value: FormValue): boolean {
  const isOption = (each: unknown): boolean => options.some((option) => option.value === each);
  switch (kind) {
    case 'boolean':
      return typeof value === 'boolean';
    case 'number':
      return Number.isFinite(value);
    case 'integer':
      return Number.isSafeInteger(value);
    case 'choice':
      return isOption(value);
    case 'choices':
      return Array.isArray(value) && value.every(isOption);
    default:
      return typeof value === 'string' && (FORMATS.get(format)?.(value) ?? true);
  }
}

/** HTTPS, or plain HTTP on this machine. Any other scheme could start a program. */
export function isSafePage(address: string): boolean {
  if (!URL.canParse(address)) return false;
  const { protocol, hostname } = new URL(address);
  return protocol === 'https:' || (protocol === 'http:' && ['localhost', '127.0.0.1', '[::1]'].includes(hostname));
}
