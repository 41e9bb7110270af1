import { argumentsOf, programOf, wordSet, type Part } from './parts.ts';

/** Programs whose arguments are another command. */
const RUNNERS =
  wordSet(`sudo doas pkexec env nohup time timeout nice ionice chrt taskset xargs command builtin exec busybox
  stdbuf setsid watch chroot flock strace unbuffer caffeinate parallel noglob npx bunx uvx yarn pnpm dotenv cross-env ssh wsl start call`);
const SHELLS = wordSet('sh bash zsh dash ash ksh fish csh tcsh su runuser script flock');
const WINDOWS_SHELLS = wordSet('cmd powershell pwsh iex invoke-expression');
const INTERPRETER = /^(python[\d.]*|py|node|deno|bun|perl|ruby|php|lua|[gm]?awk|osascript)$/;
/** Programs with a subcommand after which another command follows. */
const RUNS_AFTER: Record<string, RegExp> = {
  run: /^(uv|poetry|pipenv|pdm|hatch|rye|pipx|conda|mamba|pixi|mise|npm|pnpm|yarn|bun|docker|podman|docker-compose|doppler|op)$/,
  exec: /^(npm|pnpm|yarn|bundle|mise|asdf|direnv|rbenv|pyenv|fnm|composer|docker|podman|docker-compose|kubectl|aws-vault)$/,
  dlx: /^(pnpm|yarn)$/,
  '-m': /^(python[\d.]*|py)$/,
};
/** Before the command come a container's name, an environment's, or a folder. */
const NAMES_A_PLACE = /^(docker|podman|docker-compose|kubectl|direnv|aws-vault|flock|chroot|ssh)$/;
const MAX_RUNNER_OPTIONS = 24;

export interface Wrapped {
  commands: Part[];
  /** Text that a POSIX shell may run. */
  scripts: string[];
  windowsScripts: string[];
  encoded: boolean;
}

function isWrapper(program: string): boolean {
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
    return (
      isWrapper(programOf(each)) &&
      !/^(yarn|pnpm)$/.test(programOf(each)) &&
      (namesNoScript || args[0] === '-' || args[0] === '-s')
    );
  });
}

/** What a command may run in turn. It errs on the side of too much. */
export function unwrap(part: Part): Wrapped {
  const program = programOf(part);
  const args = argumentsOf(part);
  const found: Wrapped = { commands: [], scripts: [], windowsScripts: [], encoded: false };
  if (RUNNERS.has(program)) {
    found.commands = commandsAfterOptions(part, 1);
    if (['watch', 'env', 'ssh'].includes(program)) found.scripts = args.filter((arg) => /\s/.test(arg));
  }
  const subcommand = args.findIndex((arg) => Object.hasOwn(RUNS_AFTER, arg) && RUNS_AFTER[arg]!.test(program));
  if (subcommand >= 0) found.commands.push(...commandsAfterOptions(part, subcommand + 2));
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
  if (WINDOWS_SHELLS.has(program)) {
    found.encoded = args.some((arg) => /^-e(c|nc\w*)?$/i.test(arg));
    found.windowsScripts = [args.slice(args.findIndex((arg) => /^(\/\/?[ck]|-c(ommand)?)$/i.test(arg)) + 1).join(' ')];
  }
  return found;
}

/** Which options take a value differs for each runner, so a word after an option is taken both ways. */
function commandsAfterOptions(part: Part, first: number): Part[] {
  const commands: Part[] = [];
  let placesLeft = NAMES_A_PLACE.test(programOf(part)) ? 1 : 0;
  for (let index = first; index < Math.min(part.words.length, first + MAX_RUNNER_OPTIONS); index++) {
    if (/^-|^\w+=|^[\d.]+[smhd]?$/.test(part.words[index]!.value)) continue;
    commands.push({ ...part, assignments: [], words: part.words.slice(index) });
    const mayBeValue = index > first && part.words[index - 1]!.value.startsWith('-');
    if (mayBeValue) continue;
    if (placesLeft === 0) break;
    placesLeft--;
  }
  return commands;
}
