import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fitDiff } from '../../../src/editor/actions/fit-diff.ts';

const part = (name: string, body: string) => `diff --git a/${name} b/${name}\n${body}`;

test('a diff that fits is left as it is', () => {
  const diff = `New untracked file: n.txt\n${part('a.ts', '+a\n')}${part('b.ts', '+diff --git\n')}`;
  expect(fitDiff(diff, 1000)).toBe(diff);
});

test('a huge lock file gives way to the small change after it', () => {
  const small = part('src/a.ts', '-old\n+new\n');
  const fitted = fitDiff(part('package-lock.json', '+line\n'.repeat(100_000)) + small, 2000);
  expect(fitted.endsWith(`is left out]\n${small}`)).toBe(true);
});

test.each(['.env', 'my app/.env.local', 'keys/id_rsa'])('the lines of %s are left out', (name) => {
  const fitted = fitDiff(part(name, '+TOKEN=hush\n') + part('a.ts', '+shown\n'), 1000);
  expect(fitted).not.toContain('hush');
  expect(fitted).toContain(name);
  expect(fitted).toContain('+shown');
});

test('no diff comes out longer than the limit', () => {
  fc.assert(
    fc.property(
      fc.array(fc.string({ unit: fc.constantFrom('+', 'x', '\n', '😀'), size: 'large' })),
      fc.nat(3000),
      (bodies, limit) => {
        const fitted = fitDiff(bodies.map((body, index) => part(`f${index}`, `${body}\n`)).join(''), limit);
        expect(fitted.length).toBeLessThanOrEqual(limit);
        expect(fitted.isWellFormed()).toBe(true);
      },
    ),
  );
});
