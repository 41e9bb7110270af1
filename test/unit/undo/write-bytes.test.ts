import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  chownSync,
  linkSync,
  lstatSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { sweepStaged } from '../../../src/workspace/files/staging.ts';
import { writeBytes } from '../../../src/workspace/files/write-bytes.ts';
import { scratchFolder } from '../../support/tool-calls.ts';
import { readTree } from '../../support/tree.ts';

const IMPORT = `import { writeBytes } from ${JSON.stringify(new URL('../../../src/workspace/files/write-bytes.ts', import.meta.url).href)};`;
const KINDS = ['a plain file', 'a file with a hard link'];
/** Only root can give a file away. */
const OWNER = process.getuid() === 0 ? [1234, 5678] : [process.getuid(), process.getgid()];

function layOut(kind: string, content: string | Buffer) {
  const folder = scratchFolder();
  const [file, link, twin] = ['file', 'link', 'twin'].map((name) => join(folder, name));
  writeFileSync(file, content);
  chownSync(file, ...OWNER);
  chmodSync(file, 0o751);
  symlinkSync('file', link);
  if (kind !== KINDS[0]) linkSync(file, twin);
  const traits = () => {
    const { mode, uid, gid, nlink } = statSync(file);
    return [mode, uid, gid, nlink, lstatSync(link).isSymbolicLink()];
  };
  return { folder, file, link, traits };
}

test.each(KINDS)(
  'a kill while %s is written leaves the old bytes or the new, with its links, owner and mode',
  { tags: 'slow' },
  async (kind) => {
    const versions = [Buffer.alloc(4_000_000, 'a'), Buffer.alloc(3_000_000, 'b')];
    const { folder, file, link, traits } = layOut(kind, versions[0]);
    const [before, names] = [traits(), readdirSync(folder)];
    const script = `${IMPORT}
    const versions = [Buffer.alloc(3_000_000, 'b'), Buffer.alloc(4_000_000, 'a')];
    for (let round = 0; ; round++) { await writeBytes(process.argv[1], versions[round % 2]); console.log(round); }`;
    for (let round = 0; round < 10; round++) {
      const writer = spawn(process.execPath, ['--input-type=module', '-e', script, link]);
      await once(writer.stdout, 'data');
      await sleep(round * 7);
      writer.kill('SIGKILL');
      await once(writer, 'close');
      // A write in place is finished by a process that outlives the kill.
      await vi.waitFor(() => expect(versions.some((version) => version.equals(readFileSync(file)))).toBe(true));
      expect(traits()).toEqual(before);
    }
    await vi.waitFor(() => expect((sweepStaged(folder), readdirSync(folder))).toEqual(names));
  },
);

test.each([...KINDS, 'a new file'])('running out of room while %s is written leaves all as it was', (kind) => {
  const { folder, file } = layOut(kind, 'old');
  const before = readTree(folder);
  const script = `${IMPORT} await writeBytes(process.argv[1], Buffer.alloc(100_000, 'n')).catch((error) => console.log(error.code));`;
  const path = kind === 'a new file' ? join(folder, 'new/deep/file') : file;
  const args = ['-c', 'ulimit -f 8; exec "$@"', 'sh', process.execPath, '--input-type=module', '-e', script, path];
  expect(execFileSync('sh', args, { encoding: 'utf8' })).toBe('EFBIG\n');
  expect(readTree(folder)).toEqual(before);
});

test.each(KINDS)('%s takes the mode that is given, even from read-only', async (kind) => {
  const { folder, file } = layOut(kind, 'old');
  chmodSync(file, 0o444);
  await writeBytes(file, Buffer.from('new'), 0o555);
  expect(readTree(folder)).toMatchObject({ file: 'file 555 new', ...(kind !== KINDS[0] && { twin: 'file 555 new' }) });
});
