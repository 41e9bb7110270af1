import type { ElicitationSchema } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import * as z from 'zod';
import type { FieldMeta, FormField } from '../../../protocol/forms.ts';
import { readMeta } from '../../../protocol/meta.ts';

const MAX_FIELDS = 50;
const MAX_SCHEMA_CHARS = 100_000;

const text = z.string().nullish();
const bound = z.number().nullish();
const titled = z.array(z.object({ const: z.string(), title: text })).nullish();
const names = z.array(z.string()).nullish();
const choices = z.object({ enum: names, enumNames: names, oneOf: titled, anyOf: titled });
const propertySchema = choices.extend({
  type: z.enum(['string', 'number', 'integer', 'boolean', 'array']),
  title: text,
  description: text,
  format: text,
  default: z.union([z.string(), z.number(), z.boolean(), z.array(z.string())]).nullish(),
  items: choices.nullish(),
  minimum: bound,
  maximum: bound,
  minLength: bound,
  maxLength: bound,
  minItems: bound,
  maxItems: bound,
});

/** Throws for a form that the panel cannot show in full. */
export function formFields(schema: ElicitationSchema): FormField[] {
  const entries = Object.entries(schema.properties ?? {});
  if (entries.length > MAX_FIELDS || JSON.stringify(schema).length > MAX_SCHEMA_CHARS)
    throw new Error(t('A form can have {0} fields and {1} characters.', MAX_FIELDS, MAX_SCHEMA_CHARS));
  return entries.map(([name, written]) => {
    const property = propertySchema.safeParse(written).data;
    if (!property) throw new Error(t('The field {0} is of a kind that a form cannot show.', name));
    const options = optionsOf(property.items ?? property);
    const { secret } = readMeta<FieldMeta>(written as Parameters<typeof readMeta>[0]);
    return {
      name,
      kind: kindOf(property.type, options.length > 0, secret === true),
      label: property.title || name,
      description: property.description ?? undefined,
      required: schema.required?.includes(name) ?? false,
      initial: property.default ?? undefined,
      options,
      format: property.format ?? undefined,
      min: property.minimum ?? property.minLength ?? property.minItems ?? undefined,
      max: property.maximum ?? property.maxLength ?? property.maxItems ?? undefined,
    };
  });
}

function kindOf(type: z.infer<typeof propertySchema>['type'], hasOptions: boolean, secret: boolean): FormField['kind'] {
  if (type === 'array') return 'choices';
  if (type !== 'string') return type;
  if (hasOptions) return 'choice';
  return secret ? 'secret' : 'text';
}

function optionsOf({ enum: values, enumNames, oneOf, anyOf }: z.infer<typeof choices>): FormField['options'] {
  if (values) return values.map((value, at) => ({ value, name: enumNames?.[at] ?? value }));
  return (oneOf ?? anyOf ?? []).map(({ const: value, title }) => ({ value, name: title || value }));
}
