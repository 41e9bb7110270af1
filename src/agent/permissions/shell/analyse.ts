import { argumentsOf, programOf, type Analysis, type Part } from './parts.ts';
import { folderAfter, parsePosix } from './posix.ts';
import { portable } from './resolve-argument.ts';
import { isShell, unwrap } from './wrappers.ts';

export interface CommandLine {
  line: string;
  cwd: string;
  shell: 'posix' | 'powershell' | 'cmd' | 'other';
}

/** How much text is parsed again inside wrappers, as a multiple of the line. It keeps the work linear. */
const UNWRAP_BUDGET = 30;
/** Characters that hide or reorder text when it is shown. */
const INVISIBLE = /[^\P{Cc}\t\n]|\p{Cf}/u;

/** Takes a command line apart without running any of it. Only POSIX shells are understood well enough to allow by part. */
export function analyse({ line, cwd, shell }: CommandLine, home: string): Analysis {
  const analysis: Analysis = {
    parts: [],
    wrapped: [],
    redirects: [],
    opaque: shell !== 'posix' || INVISIBLE.test(line),
    tooDeep: false,
    forkBomb: false,
  };
  let budget = (line.length + 100) * UNWRAP_BUDGET;

  /** False once the budget is used up. */
  const spend = (cost: number): boolean => {
    budget -= cost;
    return budget >= 0;
  };

  const addPosix = (script: string, folder: string | undefined, into: Part[]): void => {
    if (!spend(script.length + 1)) return;
    const { parts, redirects, inputs, variables, opaque, tooDeep, forkBomb } = parsePosix(script, folder, home);
    analysis.forkBomb ||= forkBomb;
    analysis.tooDeep ||= tooDeep;
    analysis.opaque ||= opaque && into === analysis.parts;
    for (const redirect of redirects) analysis.redirects.push(redirect);
    for (const part of parts) {
      into.push(part);
      const filled = withKnownValues(part, variables);
      if (filled && spend(filled.words.length)) analysis.wrapped.push(filled);
    }
    const commands = parts.flatMap((part) => [part, ...unwrap(part).commands]);
    if (!commands.some(isShell)) return;
    const printed = commands.filter((part) => ['echo', 'printf'].includes(programOf(part))).map(printedText);
    const decodes = commands.some((part) => programOf(part) === 'base64');
    for (const input of [...inputs, ...printed]) {
      addPosix(input, folder, analysis.wrapped);
      if (decodes) addPosix(Buffer.from(input, 'base64').toString(), folder, analysis.wrapped);
    }
  };
  const addWindows = (script: string, folder: string | undefined, into: Part[]): void => {
    if (!spend(script.length + 1)) return;

    analysis.forkBomb ||= /%0\s?\|\s?%0/.test(script);
    for (const part of splitWindows(script, folder, home)) into.push(part);
  };

  (shell === 'powershell' || shell === 'cmd' ? addWindows : addPosix)(line, portable(cwd), analysis.parts);
  for (const list of [analysis.parts, analysis.wrapped]) {
    // `wrapped` grows while it is walked, which unwraps wrappers within wrappers.
    for (const part of list) {
      if (budget < 0) break;
      const { commands, scripts, windowsScripts, forkBomb } = unwrap(part);
      analysis.forkBomb ||= forkBomb;
      for (const command of commands) if (spend(command.words.length)) analysis.wrapped.push(command);
      for (const script of scripts) addPosix(script, part.cwd, analysis.wrapped);
      for (const script of windowsScripts) addWindows(script, part.cwd, analysis.wrapped);
    }
  }
  return { ...analysis, tooDeep: analysis.tooDeep || budget < 0 };
}

function printedText(part: Part): string {
  return argumentsOf(part)
    .filter((arg, index) => index > 0 || !/^[-%]/.test(arg))
    .join(' ')
    .replaceAll('\\n', '\n');
}

/** The command with the values that the line itself reveals, or undefined if it reveals none. */
function withKnownValues(part: Part, variables: Map<string, string>): Part | undefined {
  let changed = false;
  const words = part.words.flatMap((word) => {
    if (!word.dynamic) return word;
    const value = word.value
      .replace(/(?:\$\(|`)(?:echo|which|command -v) ([^()`]{1,200})[)`]/g, '$1')
      .replace(/\$\{?(\w+)\}?/g, (written, name: string) => variables.get(name) ?? written);
    if (value === word.value) return word;
    changed = true;
    return value.split(' ').map((piece) => ({ value: piece, dynamic: /[$`*?]/.test(piece) }));
  });
  return changed ? { ...part, words } : undefined;
}

/** Rough: enough to spot a forbidden command in PowerShell or cmd, never to allow one. */
function splitWindows(script: string, start: string | undefined, home: string): Part[] {
  const parts: Part[] = [{ assignments: [], words: [], cwd: start }];
  for (const [token] of script.matchAll(/[;|&(){}\r\n]|(?:"[^"]*"?|'[^']*'?|[^\s;|&(){},"'])+/g)) {
    const part = parts.at(-1)!;
    if (!/^[;|&(){}\r\n]$/.test(token)) {
      part.words.push({ value: token.replace(/^'|'$|["^`]/g, ''), dynamic: /[$%*]/.test(token) });
    } else if (part.words.length > 0) {
      const moves = ['cd', 'chdir', 'pushd', 'sl', 'set-location'].includes(programOf(part));
      parts.push({ assignments: [], words: [], cwd: moves ? folderAfter(part, home) : part.cwd });
    }
  }
  return parts.filter((part) => part.words.length > 0);
}
