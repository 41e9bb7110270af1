import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const PAGES = globSync(['*.md', 'docs/*.md']);
const prose = (page: string) => readFileSync(page, 'utf8').replace(/^```[^]*?^```/gm, '');
const anchorOf = (heading: string) =>
  heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');
const anchorsOf = (page: string) => Array.from(prose(page).matchAll(/^#+ (.+)/gm), ([, heading]) => anchorOf(heading));

test('every link in the manual leads to a page and a heading that exist', () => {
  const links = PAGES.flatMap((page) =>
    Array.from(prose(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g), ([, file, anchor]) => ({
      page,
      target: file ? join(dirname(page), file) : page,
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(100);
  expect(
    links.filter(({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor))),
  ).toEqual([]);
});

test('the README lists every page, and every source path that a page names exists', () => {
  expect(PAGES.filter((page) => page.startsWith('docs') && !prose('README.md').includes(`(${page})`))).toEqual([]);
  const paths = PAGES.flatMap(
    (page) =>
      prose(page).match(/(?<=`)(src\/(agent|client|workspace|editor|protocol)|test|scripts)\/[\w./-]+(?=`)/g) ?? [],
  );
  expect(paths.filter((path) => !existsSync(path))).toEqual([]);
});
