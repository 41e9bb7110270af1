import { t } from '@vscode/l10n';
import { argumentsOf, programOf, wordSet, type Analysis, type Part } from './parts.ts';
import { expandBraces, portable, resolveArgument } from './resolve-argument.ts';

export const REMOVERS = wordSet('rm rmdir rd del erase ri remove-item rimraf');
const DISK_TOOLS = /^(mkfs(\..+)?|mke2fs|mkswap|wipefs|blkdiscard|shred|tee|sgdisk)$/;
const WINDOWS_DISK_TOOLS = wordSet('format-volume clear-disk');
const DISK = /^\/dev\/([shv]d[a-z]|xvd|nvme|mmcblk|r?disk|dm-|md\d|mapper\/|loop\d|k?mem$)|physicaldrive\d/i;
const SYSTEM_FOLDER =
  /^\/((mnt\/)?[a-z](\/(windows(\/system32)?|users|program files))?|bin|boot|dev|etc|home|lib(64)?|opt|root|sbin|usr(\/(bin|lib))?|var|users|system|library|applications)?$/i;

/** Why the line must never run, if it wipes the system or the home folder, writes to a disk or is a fork bomb. */
export function findCatastrophe({ parts, wrapped, redirects, forkBomb }: Analysis, home: string): string | undefined {
  if (forkBomb) return t('This command is a fork bomb. It is refused in every mode.');
  const all = [...parts, ...wrapped];
  const overwritten = redirects.flatMap(({ writes, target, cwd }) =>
    writes ? (resolveArgument(target.value, cwd, home) ?? []) : [],
  );
  const disk = overwritten.find((path) => DISK.test(path)) ?? all.map((part) => diskWritten(part, home)).find(Boolean);
  if (disk) return t('This command would overwrite the disk {0}. It is refused in every mode.', disk);

  const feedsRemoval = all.some((part) => programOf(part) === 'xargs' && argumentsOf(part).includes('rm'));
  for (const part of all) {
    const vital = treesDestroyed(part, feedsRemoval)
      .flatMap(expandBraces)
      .find((target) => isVital(target, part.cwd, home));
    if (vital)
      return t(
        'This command would destroy {0}, which holds the system or your home folder. It is refused in every mode.',
        vital,
      );
  }
  return undefined;
}

export function isRecursive(args: string[]): boolean {
  return args.some((arg) =>
    /^(-(?!force|filter)[a-z]{0,5}r[a-z]{0,5}|--?rec\w*(:\$true)?|\/s(\/q)?|\/q\/s)$/i.test(arg),
  );
}

/** Arguments that are not options, in either the POSIX or the cmd style. */
export function operands(part: Part): string[] {
  const isOption = programOf(part) === 'rm' ? /^-/ : /^-|^(\/[sqfpa])+$/i;
  return argumentsOf(part).filter((arg) => arg && !isOption.test(arg));
}

function treesDestroyed(part: Part, feedsRemoval: boolean): string[] {
  const program = programOf(part);
  const args = argumentsOf(part);
  if (REMOVERS.has(program)) return isRecursive(args) || program === 'rimraf' ? operands(part) : [];
  if (['chmod', 'chown', 'chgrp'].includes(program))
    return isRecursive(args)
      ? operands(part)
          .slice(1)
          .filter((arg) => arg.startsWith('/') && !/^\/(home|Users)\/./.test(arg))
      : [];
  if (program === 'mv')
    return args.includes('-t')
      ? []
      : operands(part)
          .slice(0, -1)
          .filter((arg) => !arg.endsWith('*') || arg === '/*');
  if (program === 'rsync') return args.some((arg) => arg.startsWith('--delete')) ? operands(part).slice(-1) : [];
  if (program === 'echo') return feedsRemoval ? args : [];
  if (program !== 'find') return [];
  const removes = feedsRemoval || args.includes('-delete') || args.some((arg) => /(^|\/)rm$/.test(arg));
  const selects = args.some((arg) => /^-(i?name|i?path|i?regex|[acm](time|min)|newer|size|empty|user)$/.test(arg));
  return removes && !selects ? operands(part).slice(0, 1) : [];
}

function isVital(target: string, cwd: string | undefined, home: string): boolean {
  if (/^~[a-z_][\w-]*\/?\*?$|^(%|\$env:)(systemroot|systemdrive|windir)%?[\\/]?\*?$/i.test(target)) return true;
  const path = resolveArgument(target, cwd, home)?.replace(/(\/(\*\*?|\.\*|\*\.\*)){1,4}$/, '');
  if (path === undefined) return false;
  return SYSTEM_FOLDER.test(path || '/') || `${portable(home)}/`.toLowerCase().startsWith(`${path}/`.toLowerCase());
}

function diskWritten(part: Part, home: string): string | undefined {
  const program = programOf(part);
  const args = argumentsOf(part);
  if (WINDOWS_DISK_TOOLS.has(program)) return args.join(' ') || program;
  if (program === 'format') return args.find((arg) => /^[a-z]:\\?$/i.test(arg));
  if (program === 'diskutil')
    return /^(erase|zero|secureErase|partition)/i.test(args[0] ?? '') ? args.at(-1) : undefined;
  const targets =
    program === 'dd'
      ? args.filter((arg) => arg.startsWith('of=')).map((arg) => arg.slice(3))
      : program === 'cp'
        ? args.slice(-1)
        : DISK_TOOLS.test(program)
          ? args
          : [];
  return targets.find((target) => DISK.test(resolveArgument(target, part.cwd, home) ?? ''));
}
