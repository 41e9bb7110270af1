import { type Arguments, isObject, parseArguments, type Schema } from './arguments.ts';
import { renameParameters } from './parameter-names.ts';

/**
 * Gives values the names and types that the tool's schema asks for, where nothing is lost by it. `raw` is the JSON that
 * they came from: a number spelled `1.10` there must not become the text `1.1`. A `foreign` tool is not one of ours.
 */
export function coerceArguments(value: Arguments, schema: Schema, raw: string, foreign = false): Arguments {
  let respelled: Set<number> | undefined;
  const keepsSpelling = (number: number): boolean => {
    respelled ??= new Set(
      (raw.match(/-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g) ?? [])
        .filter((token) => String(Number(token)) !== token)
        .map(Number),
    );
    return !respelled.has(number);
  };

  function coerce(given: unknown, wanted: Schema | undefined): unknown {
    switch (wanted?.type) {
      case 'string':
        return typeof given === 'boolean' || (typeof given === 'number' && keepsSpelling(given))
          ? String(given)
          : given;
      case 'number':
      case 'integer':
        return typeof given === 'string' && /^-?\d{1,15}(\.\d+)?$/.test(given.trim()) ? Number(given) : given;
      case 'boolean':
        return typeof given === 'string' && /^(true|false)$/i.test(given.trim()) ? /t/i.test(given) : given;
      case 'array': {
        const list = unstring(given);
        const items = isObject(list) && wanted.items?.type === 'object' ? [list] : list;
        return Array.isArray(items) ? items.map((item) => coerce(item, wanted.items)) : given;
      }
      case 'object': {
        const object = unstring(given);
        return isObject(object) ? coerceObject(object, wanted) : given;
      }
      default:
        return given;
    }
  }

  function coerceObject(object: Arguments, wanted: Schema): Arguments {
    const { properties = {}, required = [] } = wanted;
    const schemaOf = (key: string): Schema | undefined =>
      Object.hasOwn(properties, key) ? properties[key] : undefined;
    const standsForUnset = (key: string): boolean => typeof schemaOf(key)?.type === 'string' && !required.includes(key);
    return Object.fromEntries(
      Object.entries(renameParameters(object, wanted, foreign))
        .filter(([key, each]) => !(each === null && standsForUnset(key)))
        .map(([key, each]) => [key, coerce(each, schemaOf(key))]),
    );
  }

  return coerceObject(value, schema);
}

function unstring(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  return parseArguments(`{"value":${value}}`).value.value ?? value;
}
