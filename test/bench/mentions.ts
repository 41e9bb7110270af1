import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FileIndex } from '../../src/client/panel/file-index.ts';
import { listFiles } from '../../src/system/search/list-files.ts';
import { ms, type Row, timed } from './report.ts';

const FILES = 100_000;
const WORDS = 'cart user order price view model store route test util index service'.split(' ');
const TYPED = ['orderservice', 'src/view', 'u', '用户'];

/** The slowest key press of an `@` search in a large workspace, against listing that workspace again. */
export async function measureMentions({ scratch }): Promise<Row[]> {
  const folder = join(scratch, 'large');
  const word = (index: number) => WORDS[index % WORDS.length];
  for (let index = 0; index < FILES; index++) {
    const parent = join(folder, `package-${index % 100}`, 'src', word(Math.floor(index / 100)));
    mkdirSync(parent, { recursive: true });
    writeFileSync(join(parent, `${word(index)}-${word(index >> 4)}-${index}.ts`), '');
  }
  const { signal } = new AbortController();
  const listing = await timed(() => Array.fromAsync(listFiles({ folder, signal })));
  let index: FileIndex;
  const building = await timed(async () => (index = await FileIndex.build([folder], signal)));
  let slowest = 0;
  for (const text of TYPED) {
    for (let length = 1; length <= text.length; length++)
      slowest = Math.max(slowest, await timed(() => index.search(text.slice(0, length), 12)));
  }
  if (index.search(TYPED[0], 12).length < 12) throw new Error('The search found too little.');
  return [
    {
      measure: 'Slowest key of `@` in 100,000 files, times listing them',
      value: slowest / listing,
      atMost: 1,
      detail: `${ms(slowest)} against ${ms(listing)}; the index takes ${ms(building)}, once`,
    },
  ];
}
