import { readFile } from 'node:fs/promises';
import { relative, sep } from 'node:path';
import { t } from '@vscode/l10n';
import type { Proof, ProofRequest, Proved } from '../../protocol/proof.ts';
import { errorText } from '../../system/errors.ts';
import { tailOf } from '../../system/text/cut.ts';
import type { Step } from '../checkpoints/differences.ts';
import { type CopyOptions, inCopies, type Overrides } from './state-copy.ts';
import { mixedOf, roleOf } from './test-files.ts';

const REASON_CHARS = 300;

/** The two halves of a task's work, each as what takes it back. */
interface Halves {
  oldTests: Overrides;
  oldCode: Overrides;
  changedTests: string[];
  /** A test that was there is not as it was, or what chooses the tests has changed. */
  losesTests: boolean;
  gainsTests: boolean;
}

/** `back` leads from the project, in which the check passes, to how it was before the task. */
export async function prove(options: CopyOptions, { since, permitted }: ProofRequest, back: Step[]): Promise<Proved> {
  const { oldTests, oldCode, changedTests, losesTests, gainsTests } = await split(options, back);
  const unproved: Proof = { since, changedTests, oldTests: 'not_run', newTests: 'not_run' };
  if (!permitted && (losesTests || (gainsTests && oldCode.size > 0))) return { proof: unproved, needsRuns: true };
  try {
    return await inCopies(options, async (run) => {
      const first = losesTests ? await run(oldTests) : undefined;
      // With the code unchanged, the check itself was that run.
      const second = !gainsTests ? undefined : oldCode.size === 0 ? { passed: true } : await run(oldCode);
      const control = first?.passed === false || second?.passed === false ? await run(new Map()) : undefined;
      if (control?.passed === false) {
        const reason = t(
          'The check fails in a copy of the project as it is: {0}',
          tailOf(control.output, REASON_CHARS),
        );
        return { proof: { ...unproved, reason } };
      }
      const proof: Proof = {
        ...unproved,
        ...(first && { oldTests: first.passed ? 'pass' : 'fail' }),
        ...(second && { newTests: second.passed ? 'pass_before' : 'fail_before' }),
      };
      return { proof, output: first?.passed === false ? first.output : undefined };
    });
  } catch (error) {
    options.signal.throwIfAborted();
    return { proof: { ...unproved, reason: errorText(error) } };
  }
}

async function split({ root, command, blobs }: CopyOptions, back: Step[]): Promise<Halves> {
  const halves: Halves = {
    oldTests: new Map(),
    oldCode: new Map(),
    changedTests: [],
    losesTests: false,
    gainsTests: false,
  };
  for (const { path, from: now, to: old } of back) {
    // Folders come and go with the files in them.
    if ([now, old].every((state) => !state || state.kind === 'folder')) continue;
    const name = relative(root, path).replaceAll(sep, '/');
    const role = roleOf(name, command);
    const mixed = role === 'code' ? mixedOf(name) : undefined;
    if (mixed && now?.kind === 'file' && old?.kind === 'file') {
      const [newText, oldText] = [await readFile(path, 'utf8'), (await blobs.read(old.hash, path)).toString()];
      if (mixed.testsOf(newText) !== mixed.testsOf(oldText)) {
        halves.changedTests.push(path);
        halves.oldTests.set(path, Buffer.from(mixed.join(newText, oldText)));
        if (mixed.join(oldText, '') !== mixed.join(newText, ''))
          halves.oldCode.set(path, Buffer.from(mixed.join(oldText, newText)));
        halves.losesTests ||= mixed.role === 'setup' || mixed.testsOf(oldText) !== '';
        halves.gainsTests ||= mixed.role === 'test' && mixed.testsOf(newText) !== '';
        continue;
      }
    }
    if (role === 'code') {
      halves.oldCode.set(path, old);
      continue;
    }
    halves.changedTests.push(path);
    // A check that names a new file cannot run without it.
    const isNeeded = !old && command.includes(name);
    if (!isNeeded) halves.oldTests.set(path, old);
    halves.losesTests ||= old !== null || (role === 'setup' && !isNeeded);
    halves.gainsTests ||= now !== null && role === 'test';
  }
  return halves;
}
