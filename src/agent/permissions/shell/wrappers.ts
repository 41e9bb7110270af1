import { argumentsOf, programOf, wordSet, type Part } from './parts.ts';

/** Programs whose arguments are another command. */
const RUNNERS =
  wordSet(`sudo doas pkexec env nohup time timeout nice ionice chrt taskset xargs command builtin exec busybox
  stdbuf setsid watch chroot flock strace unbuffer caffeinate parallel noglob npx bunx wsl start call`);
const SHELLS = wordSet('sh bash zsh dash ash ksh fish csh tcsh su runuser script flock');
const WINDOWS_SHELLS = wordSet('cmd powershell pwsh iex invoke-expression');
const INTERPRETER = /^(python[\d.]*|py|node|deno|bun|perl|ruby|php|lua|[gm]?awk|osascript)$/;
const ENDLESS_FORK = /\bfork(\(\))? while (fork|1|true)\b|\b(while (True|1):|loop \{)\s{0,9}(os\.)?fork\b/;
const MAX_RUNNER_OPTIONS = 24;

export interface Wrapped {
  commands: Part[];
  /** Text that a POSIX shell may run. */
  scripts: string[];
  windowsScripts: string[];
  forkBomb: boolean;
}

export function isWrapper(program: string): boolean {
  return (
    [RUNNERS, SHELLS, WINDOWS_SHELLS].some((set) => set.has(program)) || INTERPRETER.test(program) || program === 'eval'
  );
}

export function isShell(part: Part): boolean {
  return SHELLS.has(programOf(part));
}

/** A rule for such a command would allow whatever a later line pipes into it. */
export function runsItsInput(part: Part): boolean {
  return [part, ...unwrap(part).commands].some((each) => {
    const args = argumentsOf(each).filter((arg) => !/^(--version|--help|-V)$/.test(arg));
    if (args.includes('/dev/stdin')) return true;
    const namesNoScript = args.every((arg) => arg.startsWith('-')) && args.length === each.words.length - 1;
    return isWrapper(programOf(each)) && (namesNoScript || args[0] === '-' || args[0] === '-s');
  });
}

/** What a command may run in turn. It errs on the side of too much. */
export function unwrap(part: Part): Wrapped {
  const program = programOf(part);
  const args = argumentsOf(part);
  const found: Wrapped = { commands: [], scripts: [], windowsScripts: [], forkBomb: false };
  if (RUNNERS.has(program)) {
    found.commands = commandsAfterOptions(part);
    if (program === 'watch' || program === 'env') found.scripts = args.filter((arg) => /\s/.test(arg));
  }
  if (program === 'find') {
    const start = args.findIndex((arg) => /^-(exec|execdir|ok|okdir)$/.test(arg));
    if (start >= 0) found.commands = [{ ...part, words: part.words.slice(start + 2) }];
  }
  if (program === 'eval') found.scripts = [args.join(' ')];
  if (program === 'trap') found.scripts = args.slice(0, 1);
  if (SHELLS.has(program)) {
    const flag = args.findIndex((arg) => /^-[a-z]{0,8}c[a-z]{0,8}$|^--command$/.test(arg));
    if (flag >= 0)
      found.scripts = args
        .slice(flag + 1)
        .filter((arg) => !arg.startsWith('-'))
        .slice(0, 1);
  }
  if (WINDOWS_SHELLS.has(program)) found.windowsScripts = [windowsScript(args)];
  if (INTERPRETER.test(program)) {
    found.scripts = args.flatMap(shellCalls);
    found.forkBomb = args.some((arg) => ENDLESS_FORK.test(arg));
  }
  return found;
}

/** Which options take a value differs for each runner, so a word after an option is taken both ways. */
function commandsAfterOptions(part: Part): Part[] {
  const commands: Part[] = [];
  for (let index = 1; index < Math.min(part.words.length, MAX_RUNNER_OPTIONS); index++) {
    if (/^-|^\w+=|^[\d.]+[smhd]?$/.test(part.words[index]!.value)) continue;
    commands.push({ ...part, assignments: [], words: part.words.slice(index) });
    const takesPathFirst = index === 1 && ['flock', 'chroot'].includes(programOf(part));
    if (!part.words[index - 1]!.value.startsWith('-') && !takesPathFirst) break;
  }
  return commands;
}

function windowsScript(args: string[]): string {
  const encoded = args.findIndex((arg) => /^-e(c|nc\w*)?$/i.test(arg));
  if (encoded >= 0) return Buffer.from(args[encoded + 1] ?? '', 'base64').toString('utf16le');
  return args.slice(args.findIndex((arg) => /^(\/\/?[ck]|-c(ommand)?)$/i.test(arg)) + 1).join(' ');
}

/** The commands that an inline program plainly hands to a shell, and its plain removals of a tree. */
function shellCalls(code: string): string[] {
  const calls = code.matchAll(
    /\b(system|exec|execSync|popen|run|call|rmtree|rmSync|rm_rf)\s?\(?\s?(["'`])([^"'`]{1,500})\2/g,
  );
  return Array.from(calls, ([, name, , text]) => (name!.startsWith('rm') ? `rm -r ${text}` : text!));
}
