import { argumentsOf, programOf, wordSet, type Analysis, type Part } from './parts.ts';
import { parsePosix } from './posix.ts';
import { portable } from './resolve-argument.ts';
import { parsePlainWindows, roughRedirects, splitWindows } from './windows.ts';
import { isShell, unwrap } from './wrappers.ts';

export interface CommandLine {
  line: string;
  cwd: string;
  shell: 'posix' | 'powershell' | 'cmd' | 'other';
}

/** How much text is parsed again inside wrappers, as a multiple of the line. It keeps the work linear. */
const UNWRAP_BUDGET = 30;
const DECODERS = wordSet('base64 base32 xxd');
/** Characters that hide or reorder text when it is shown. */
const INVISIBLE = /[^\P{Cc}\t\n]|\p{Cf}/u;

/** Takes a command line apart without running any of it. Of PowerShell and cmd, only plain lines are understood well enough to allow by part. */
export function analyse({ line, cwd, shell }: CommandLine, home: string): Analysis {
  const analysis: Analysis = {
    parts: [],
    wrapped: [],
    redirects: [],
    opaque: shell === 'other' || INVISIBLE.test(line),
    tooDeep: false,
    encoded: false,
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
    analysis.encoded ||= commands.some(
      (part) => DECODERS.has(programOf(part)) && argumentsOf(part).some((arg) => /^-(-decode$|[a-z]?[dDr])/.test(arg)),
    );
    for (const input of [...inputs, ...printed]) addPosix(input, folder, analysis.wrapped);
  };
  const addWindows = (script: string, folder: string | undefined, into: Part[]): void => {
    if (!spend(script.length + 1)) return;

    analysis.forkBomb ||= /%0\s?\|\s?%0/.test(script);
    for (const part of splitWindows(script, folder, home)) into.push(part);
  };

  if (shell === 'powershell' || shell === 'cmd') {
    const plain = parsePlainWindows(line, shell, portable(cwd), home);
    analysis.opaque ||= !plain;
    analysis.parts = plain?.parts ?? [];
    analysis.redirects = plain?.redirects ?? roughRedirects(line, portable(cwd));
    if (!plain) addWindows(line, portable(cwd), analysis.parts);
  } else {
    addPosix(line, portable(cwd), analysis.parts);
  }
  for (const list of [analysis.parts, analysis.wrapped]) {
    // `wrapped` grows while it is walked, which unwraps wrappers within wrappers.
    for (const part of list) {
      if (budget < 0) break;
      const { commands, scripts, windowsScripts, encoded } = unwrap(part);
      analysis.encoded ||= encoded;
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
