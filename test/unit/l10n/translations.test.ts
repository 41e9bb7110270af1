import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

const ROOT = join(import.meta.dirname, '../../..');
const CALL = /(?<![\w.$\\])t\(\s*('(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")?\s*([,)])?/g;
const CHINESE = /\p{Script=Han}|[：，。（]/u;

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const files = (pattern: string) => globSync(pattern, { cwd: ROOT }).sort();
const placeholders = (text: string) => [...new Set(text.match(/\{\d+\}|\]\(command:[^)]+\)/g))].sort();
const unquote = (literal: string) =>
  JSON.parse(`"${literal.slice(1, -1).replace(/\\.|"/g, (found) => ({ "\\'": "'", '"': '\\"' })[found] ?? found)}"`);

const calls = files('{src,webview}/**/*.{ts,tsx}').flatMap((file) =>
  [...read(file).matchAll(CALL)].map(([, literal, end]) => ({
    file,
    text: literal && end ? unquote(literal) : undefined,
  })),
);
const translations = files('l10n/zh-cn/*.json').flatMap((file) =>
  Object.entries<string>(JSON.parse(read(file))).map(([text, chinese]) => ({ file, text, chinese })),
);
const bundle = new Map(translations.map(({ text, chinese }) => [text, chinese]));

test('every call of t names its text as one literal, which is what lets these tests find it', () => {
  expect(calls.length).toBeGreaterThan(300);
  expect(calls.filter(({ text }) => text === undefined)).toEqual([]);
});

test('every string in the source has a Chinese translation', () => {
  expect(calls.filter(({ text }) => !bundle.has(text)).map(({ file, text }) => `${file}: ${text}`)).toEqual([]);
});

test('no translation is left over', () => {
  const used = new Set(calls.map(({ text }) => text));
  expect(translations.filter(({ text }) => !used.has(text))).toEqual([]);
});

test('translations are Chinese, keep their placeholders, and agree with each other', () => {
  expect(translations.filter(({ chinese }) => !CHINESE.test(chinese))).toEqual([]);
  expect(translations.filter(({ text, chinese }) => `${placeholders(text)}` !== `${placeholders(chinese)}`)).toEqual(
    [],
  );
  expect(
    translations
      .filter(({ text, chinese }) => bundle.get(text) !== chinese)
      .map((each) => ({ ...each, other: bundle.get(each.text) })),
  ).toEqual([]);
});

test('the panel has no words outside t', () => {
  const bare = /(?<!=)>\s*[A-Z][a-z]+(?: [a-z]+)*[.…]?\s*<\/|\b(?:label|title|placeholder)="[A-Z][^"]*"/g;
  expect(files('webview/**/*.tsx').flatMap((file) => read(file).match(bare) ?? [])).toEqual([]);
});

test('every text of the manifest is in both languages', () => {
  const [english, chinese] = ['package.nls.json', 'package.nls.zh-cn.json'].map((file) => JSON.parse(read(file)));
  const keys = [...new Set([...read('package.json').matchAll(/"%([^%"]+)%"/g)].map(([, key]) => key))].sort();
  expect(Object.keys(english).sort()).toEqual(keys);
  expect(Object.keys(chinese).sort()).toEqual(keys);
  expect(
    keys.filter(
      (key) => !CHINESE.test(chinese[key]) || `${placeholders(english[key])}` !== `${placeholders(chinese[key])}`,
    ),
  ).toEqual([]);

  const bare = [];
  JSON.stringify(JSON.parse(read('package.json')).contributes, (name, value) => {
    const texts = /^(title|name|label|altText|(markdown)?(enum)?descriptions?)$/i.test(name) ? [value].flat() : [];
    bare.push(...texts.filter((text) => typeof text === 'string' && text !== 'GLM Agent' && !text.startsWith('%')));
    return value;
  });
  expect(bare).toEqual([]);
});
