import { t } from '@vscode/l10n';
import type { Revealed } from '../../../protocol/sandbox.ts';
import { isInside, resolveLinks } from '../../../system/paths.ts';
import { isLikelySecret } from '../../../system/secret-files.ts';
import { namedPaths } from './named-paths.ts';
import { type Analysis, argumentsOf, type Part, programOf } from './parts.ts';
import type { Reach } from './reach.ts';
import { secretBelow } from './reading/only-reads.ts';

/** In the sandbox these are the chat's own, or tell only of the machine. */
const SANDBOXS_OWN = ['/proc', '/sys', '/dev', '/tmp'];
const SECRET_VARIABLE = /\$\{?([A-Z\d_]*(?:TOKEN|SECRET|PASSWORD|PASSWD|CREDENTIAL|_KEY)[A-Z\d_]*)/g;

/** What a line plainly shows the model that is not the model's to see. What a script prints is masked instead. */
export interface Exposure extends Revealed {
  /** Why the user is asked. Undefined where it shows nothing of the kind. */
  warning: string | undefined;
}

/** `isClosed` tells what the sandbox keeps the line from reading. */
export async function findExposure(
  { parts, wrapped, redirects }: Analysis,
  reach: Reach,
  isClosed?: (path: string) => boolean,
): Promise<Exposure> {
  const every = [...parts, ...wrapped];
  // What the line itself sets, the model knows.
  const own = parts
    .flatMap(({ words, assignments }) => (words.length === 0 ? assignments : []))
    .filter(({ dynamic }) => !dynamic);
  const variables = every
    .flatMap(shownVariables)
    .filter((name) => !own.some(({ value }) => value.startsWith(`${name}=`)));
  const warnings =
    variables.length > 0
      ? [t('This reads environment variables that may hold secrets, and its output is sent to the model.')]
      : [];
  const files: string[] = [];
  const check = async (words: string[], areRead: boolean): Promise<void> => {
    for (const path of words.flatMap((word) => reach.locate(word) ?? [word].filter(isLikelySecret))) {
      const real = await resolveLinks(path);
      const isSecret = isLikelySecret(path) || isLikelySecret(real);
      // A program that we do not know may name an outside path to write it, which the sandbox refuses by itself.
      if (!isSecret && (!areRead || SANDBOXS_OWN.some((folder) => isInside(folder, real)))) continue;
      const concern = await reach.paths.concern(path, 'read');
      if (concern) warnings.push(concern);
      if (concern && isSecret && areRead) files.push(real);
    }
  };
  for (const part of every) {
    const named = await namedPaths(part, reach);
    await check(named.read, named.onlyReads);
    // A search that passes a secret on its way was not meant to show it.
    const below = await secretBelow(named, reach, isClosed);
    if (below) await check([below], false);
  }
  await check(
    redirects.filter(({ writes }) => !writes).map(({ target }) => target.value),
    true,
  );
  return { warning: warnings[0], files, variables };
}

function shownVariables(part: Part): string[] {
  const program = programOf(part);
  const args = argumentsOf(part).filter((arg) => !/^-[0p]$/.test(arg));
  if (['env', 'printenv', 'set', 'export'].includes(program) && args.length === 0) return ['*'];
  const words =
    program === 'printenv'
      ? args.map((arg) => `$${arg}`)
      : part.words.flatMap(({ value, dynamic }) => (dynamic ? value : []));
  return words.flatMap((word) => Array.from(word.matchAll(SECRET_VARIABLE), ([, name]) => name!));
}
