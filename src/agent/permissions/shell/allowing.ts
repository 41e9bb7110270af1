import { findHazard, mayHideHazard } from './hazards.ts';
import { namedPaths } from './named-paths.ts';
import { type Analysis, argumentsOf, movesFolder, type Part, programOf, type Redirect } from './parts.ts';
import { covers, exactPattern, formatPattern, openPattern, parsePattern, type Pattern } from './patterns.ts';
import { HARMLESS_DEVICE, type Reach } from './reach.ts';
import { DOT_FILE_GLOB, onlyReads } from './reading/only-reads.ts';
import { runsItsInput } from './wrappers.ts';

/** Options with which a harmless tool runs another program or writes a file. */
const ESCAPES =
  /^--?(exec|execdir|ok|okdir|fprint\w*|fls|toolexec|out(put)?-?(file|dir)?|basetemp|pre|(upload|receive)-pack|ext-diff|open-files-in-pager|compress-program|script-shell|node-options|hostname-bin|eval)(=|$)/i;
const SHORT_ESCAPES: Record<string, RegExp> = {
  sort: /^-\w*o/,
  tree: /^-\w*o/,
  git: /^-O/,
  go: /^-o(=|$)/,
  dotnet: /^-o$/,
};

export interface Allowing {
  rules: Pattern[];
  /** The chat's own folder. A rule for exact words means them there, and nowhere else. */
  homeOfRules: string;
}

/** The rules that would let the line run: none for one that only reads. Undefined where no rules for its parts can. */
export async function missingRules(
  analysis: Analysis,
  reach: Reach,
  { rules, homeOfRules }: Allowing,
): Promise<string[] | undefined> {
  if (analysis.opaque || analysis.parts.length === 0 || !(await reach.staysInside())) return undefined;
  for (const redirect of analysis.redirects) if (!(await isHarmlessRedirect(redirect, reach))) return undefined;
  const isAtHome = reach.folders?.every((folder) => folder === homeOfRules);
  let hidesSomething = false;
  for (const part of analysis.wrapped) hidesSomething ||= !(await isOrdinary(part, reach));

  const missing = new Set<string>();
  for (const [index, part] of analysis.parts.entries()) {
    if (isPlainCd(part, reach) || (await onlyReads(part, reach, analysis.parts[index - 1]))) continue;
    const ordinary = !hidesSomething && (await isOrdinary(part, reach));
    if (rules.some((rule) => (rule.open ? ordinary : isAtHome) && covers(rule, part))) continue;
    // A bare assignment changes the commands after it, so it is not safe in another line.
    if (part.words.length === 0 || runsItsInput(part)) return undefined;
    const pattern = (ordinary ? openPattern(part) : undefined) ?? (isAtHome ? exactPattern(part) : undefined);
    if (!pattern || !readsBack(pattern, part)) return undefined;
    missing.add(formatPattern(pattern));
  }
  return [...missing];
}

/** `./cd` is another program, and in a POSIX shell so is `sl`. */
function isPlainCd(part: Part, { shell }: Reach): boolean {
  const name = part.words[0]?.value ?? '';
  const isBuiltIn = shell === 'posix' ? name === 'cd' : movesFolder(part) && name.toLowerCase() === programOf(part);
  const operands = argumentsOf(part).filter((arg) => !/^(\/d|-path|--)$/i.test(arg));
  return isBuiltIn && part.assignments.length === 0 && operands.length === 1 && !operands[0]!.startsWith('-');
}

/** A saved rule must match the command that made it. */
function readsBack(pattern: Pattern, part: Part): boolean {
  try {
    return covers(parsePattern(formatPattern(pattern)), part);
  } catch {
    return false;
  }
}

async function isHarmlessRedirect({ writes, target }: Redirect, reach: Reach): Promise<boolean> {
  if (target.dynamic) return false;
  if (HARMLESS_DEVICE.test(target.value)) return true;
  return !writes && reach.all([target.value], async (path) => !(await reach.paths.concern(path, 'read')));
}

/** Whether a rule's `*` may stand for these arguments. */
async function isOrdinary(part: Part, reach: Reach): Promise<boolean> {
  if (findHazard(part) || mayHideHazard(part) || restoresFile(part, reach)) return false;
  const program = programOf(part);
  const args = (await reach.expand(part.words.slice(1))) ?? argumentsOf(part);
  if (
    args.some(
      (arg) => ESCAPES.test(arg) || (Object.hasOwn(SHORT_ESCAPES, program) && SHORT_ESCAPES[program]!.test(arg)),
    )
  )
    return false;
  const { listed, read, onlyReads: isReader } = await namedPaths(part, reach);
  if (read.some((word) => DOT_FILE_GLOB.test(word))) return false;
  // A program that we do not know may write what it is given.
  const access = isReader ? 'read' : 'write';
  return (
    (await reach.all(listed, (path) => reach.paths.mayList(path))) &&
    reach.all(read, async (path) => !(await reach.paths.concern(path, access)))
  );
}

/** `git checkout` of a branch keeps uncommitted work, and of a file discards it. */
function restoresFile(part: Part, reach: Reach): boolean {
  const args = argumentsOf(part);
  return (
    programOf(part) === 'git' &&
    args.includes('checkout') &&
    args.some((arg) => /[*?]|\.\w+$/.test(arg) || reach.exists(arg))
  );
}
