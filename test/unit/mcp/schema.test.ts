import fc from 'fast-check';
import { expect, test } from 'vitest';
import { safeName, safeSchema } from '../../../src/agent/mcp/schema.ts';

test('names fit the service, and two tools never share one', () => {
  const name = fc.oneof(
    fc.string({ unit: fc.constantFrom(...'a_.中'), maxLength: 4 }),
    fc.string().map((end) => 'x'.repeat(70) + end),
  );
  fc.assert(
    fc.property(
      fc.uniqueArray(fc.tuple(name, name), { selector: (pair) => JSON.stringify(pair), maxLength: 60, size: 'max' }),
      (pairs) => {
        const names = pairs.map(([server, tool]) => safeName(server, tool));
        expect(names.filter((each) => !/^[\w-]{1,64}$/.test(each))).toEqual([]);
        expect(new Set(names).size).toBe(pairs.length);
      },
    ),
  );
  expect(safeName('tracker', 'list_issues')).toBe('mcp__tracker__list_issues');
});

test('a union at the top becomes one flat object', () => {
  const choice = (tag: string, field: string) => ({
    properties: { kind: { const: tag }, [field]: { type: 'string' } },
    required: ['kind', field],
  });
  expect(safeSchema({ $schema: 'x', oneOf: [choice('a', 'title'), choice('b', 'id')] })).toEqual({
    type: 'object',
    properties: { kind: { enum: ['a', 'b'] }, title: { type: 'string' }, id: { type: 'string' } },
    required: ['kind'],
  });
});

test('references are written out, and a recursive one ends', () => {
  const node = { type: 'object', properties: { next: { $ref: '#/$defs/node' } } };
  expect(
    safeSchema({ $defs: { node }, properties: { first: { $ref: '#/$defs/node', description: 'Head' } } }).properties,
  ).toEqual({
    first: { type: 'object', description: 'Head', properties: { next: { type: 'object' } } },
  });
});

test('references that multiply stay small', () => {
  const level = (index: number) => ({ anyOf: Array.from({ length: 10 }, () => ({ $ref: `#/$defs/${index + 1}` })) });
  const schema = { $defs: { ...Array.from({ length: 20 }, (_, index) => level(index)) }, properties: { a: level(0) } };
  expect(JSON.stringify(safeSchema(schema)).length).toBeLessThan(50_000);
});

test('any JSON gives an object schema', () => {
  const key = fc.constantFrom(
    'properties',
    'oneOf',
    'allOf',
    '$ref',
    'required',
    'items',
    'const',
    'description',
    '__proto__',
  );
  fc.assert(
    fc.property(fc.object({ key, values: [fc.constantFrom('#', '#/properties', 'a', null, 1)] }), (schema) => {
      expect(safeSchema(schema)).toMatchObject({ type: 'object', properties: expect.any(Object) });
    }),
    { numRuns: 500 },
  );
});
