import { t } from '@vscode/l10n';
import { basename, join } from 'node:path';
import { statsOf } from '../../../system/control-files.ts';
import { isInside, resolveLinks } from '../../../system/paths.ts';
import { isLikelySecret } from '../../../system/secret-files.ts';
import { headOf } from '../../../system/text/cut.ts';
import type { Situation } from '../verdict.ts';
import { REMOVERS } from './catastrophes.ts';
import { lossInGit } from './hazards.ts';
import { namedPaths } from './named-paths.ts';
import { type Analysis, type Argument, argumentsOf, type Part, programOf, wordSet } from './parts.ts';
import type { Reach } from './reach.ts';
import { secretBelow } from './reading/only-reads.ts';

const MAX_UNDO_CHECKS = 300;
/** What any program reads as it runs. In the sandbox, /tmp is the chat's own. */
const EVERYONES = ['/usr', '/bin', '/lib', '/opt', '/nix', '/proc', '/sys', '/dev', '/etc/os-release', '/tmp'];
const SECRET_VARIABLE = /\$\{?([A-Z\d_]*(?:TOKEN|SECRET|PASSWORD|PASSWD|CREDENTIAL|_KEY)[A-Z\d_]*)/;
const OVERWRITERS = wordSet('truncate shred tee unlink');

/**
 * For a confined command: why it needs a question all the same. Like the rest of the analysis it sees what the line
 * says, and not what a script does.
 */
export async function beyondUndo(
  analysis: Analysis,
  reach: Reach,
  undoCovers: Situation['undoCovers'],
): Promise<string | undefined> {
  const { parts, wrapped, redirects } = analysis;
  const inputs = redirects.filter(({ writes }) => !writes).map(({ target }) => target.value);
  const destroyed = redirects
    .filter(({ overwrites }) => overwrites)
    .map(({ target }) => ({ word: target, mustKnow: false }));
  for (const part of [...parts, ...wrapped]) {
    const loss = (programOf(part) === 'git' && lossInGit(argumentsOf(part))) || (await exposure(part, reach));
    if (loss) return loss;
    destroyed.push(...destroyedBy(part, reach));
  }
  // The names come from its input.
  if (parts.some((part) => programOf(part) === 'xargs' && argumentsOf(part).some((arg) => REMOVERS.has(arg))))
    destroyed.push({ word: { value: '…', dynamic: true }, mustKnow: true });
  return (await exposedAmong(inputs, reach, true)) ?? uncoveredAmong(destroyed, reach, undoCovers);
}

async function exposure(part: Part, reach: Reach): Promise<string | undefined> {
  const program = programOf(part);
  const variable = part.words.map(({ value, dynamic }) => dynamic && SECRET_VARIABLE.exec(value)?.[1]).find(Boolean);
  const args = argumentsOf(part).filter((arg) => !/^-[0p]$/.test(arg));
  const showsAll = ['env', 'printenv', 'set', 'export'].includes(program) && args.length === 0;
  const showsOne = program === 'printenv' && args.some((arg) => SECRET_VARIABLE.test(`$${arg}`));
  if (variable || showsAll || showsOne)
    return t('This reads environment variables that may hold secrets, and its output is sent to the model.');
  const named = await namedPaths(part, reach);
  const below = await secretBelow(named, reach);
  return exposedAmong([...named.read, ...(below ? [below] : [])], reach, named.onlyReads);
}

/** A program that we do not know may name an outside path to write it, which the sandbox refuses by itself. */
async function exposedAmong(words: string[], reach: Reach, areRead: boolean): Promise<string | undefined> {
  for (const path of words.flatMap((word) => reach.locate(word) ?? [word].filter(isLikelySecret))) {
    const real = await resolveLinks(path);
    const isSecret = isLikelySecret(path) || isLikelySecret(real);
    if (!isSecret && (!areRead || EVERYONES.some((folder) => isInside(folder, real)))) continue;
    const concern = await reach.paths.concern(path, 'read');
    if (concern) return concern;
  }
  return undefined;
}

interface Target {
  word: Argument;
  /** If only running the line could tell which path it is, that is reason enough to ask. */
  mustKnow: boolean;
}

function destroyedBy(part: Part, reach: Reach): Target[] {
  const program = programOf(part);
  const args = argumentsOf(part);
  const has = (pattern: RegExp): boolean => args.some((arg) => pattern.test(arg));
  const end = part.words.findIndex(({ value }) => value === '--');
  const operands = part.words.filter(
    ({ value }, index) => index > 0 && (end > 0 && index >= end ? index > end : !value.startsWith('-')),
  );
  const targets = (words: Argument[], mustKnow = false): Target[] => words.map((word) => ({ word, mustKnow }));
  if (REMOVERS.has(program)) return program === 'rmdir' ? [] : targets(operands, true);
  if (program === 'find' && has(/^(-delete|(.*\/)?rm)$/)) {
    const folders = part.words.slice(1, 1 + args.findIndex((arg) => /^[-!(]/.test(arg)));
    return targets(folders.length > 0 ? folders : [{ value: '.', dynamic: false }], true);
  }
  if (program === 'rsync' && has(/^--(delete|remove-source)/)) return targets(operands, true);
  if (program === 'mv') return targets([...operands.slice(0, -1), ...replacedBy(operands, reach)]);
  if (program === 'cp' || program === 'ln') return targets(replacedBy(operands, reach));
  if (program === 'dd')
    return targets(
      operands.flatMap((word) => (word.value.startsWith('of=') ? { ...word, value: word.value.slice(3) } : [])),
    );
  const inPlace = ['sed', 'perl'].includes(program) && has(/^(-[a-zA-Z0]{0,4}i|--in-place)/);
  return inPlace || (OVERWRITERS.has(program) && !has(/^(-a|--append)$/)) ? targets(operands) : [];
}

/** The last operand, or the namesakes of the others if it is a folder. */
function replacedBy(operands: Argument[], reach: Reach): Argument[] {
  const last = operands.at(-1);
  if (!last || !reach.locate(last.value)?.some((path) => statsOf(path)?.isDirectory())) return last ? [last] : [];
  return operands.slice(0, -1).map(({ value }) => ({ value: join(last.value, basename(value)), dynamic: false }));
}

async function uncoveredAmong(
  targets: Target[],
  reach: Reach,
  undoCovers: Situation['undoCovers'],
): Promise<string | undefined> {
  const unknown = (): string => t('This deletes files that are known only once it runs, so undo may not cover them.');
  const paths = new Map<string, string>();
  for (const { word, mustKnow } of targets) {
    const words = await reach.expand([word]);
    const located = words?.map((each) => ({ each, places: reach.locate(each) }));
    if (mustKnow && (!located || located.some(({ places }) => !places))) return unknown();
    for (const { each, places = [] } of located ?? []) for (const path of places.filter(statsOf)) paths.set(path, each);
  }
  if (paths.size > MAX_UNDO_CHECKS && !(await reach.all(['.'], undoCovers))) return unknown();
  const lost: string[] = [];
  // Outside the workspace, the sandbox refuses the write.
  for (const [path, word] of [...paths].slice(0, MAX_UNDO_CHECKS))
    if ((await reach.paths.isInside(path)) && !(await undoCovers(path))) lost.push(word);
  return lost.length > 0 ? t('Undo will not bring back {0}.', headOf(lost.join(', '), 200)) : undefined;
}
