import { t } from '@vscode/l10n';
import type { Mode } from '../../../protocol/modes.ts';
import type { Access, Revealed } from '../../../protocol/sandbox.ts';
import { homeFolder } from '../../../system/folders.ts';
import type { Env } from '../../../system/process/process-tree.ts';
import { headOf } from '../../../system/text/cut.ts';
import { ruleForPrograms } from '../../../workspace/setup/restricted-files.ts';
import type { Restrictions } from '../../../workspace/setup/restrictions.ts';
import type { CommandEffect } from '../effect.ts';
import { createPathJudge, type PathJudge } from '../path-judge.ts';
import type { NewRule, Rule } from '../../../workspace/setup/rule-store.ts';
import type { Finding, Situation } from '../verdict.ts';
import { missingRules } from './allowing.ts';
import { analyse } from './analyse.ts';
import { findCatastrophe } from './catastrophes.ts';
import { findExposure } from './exposure.ts';
import { type Catch, catches } from './forbidding.ts';
import { findHazard, findRemoteLoss } from './hazards.ts';
import { programOf, type Analysis } from './parts.ts';
import { parsePattern } from './patterns.ts';
import { HARMLESS_DEVICE, Reach } from './reach.ts';
import { removalWarnings } from './removals.ts';
import { portable } from './resolve-argument.ts';
import { findObjections } from './restricted.ts';
import { isShell } from './wrappers.ts';

export interface CommandSetting extends Pick<Situation, 'undoCovers' | 'cwd'> {
  rules: Rule[];
  paths: PathJudge;
  home: string;
  mode: Mode;
  restrictions: Restrictions;
  env: Env;
}

const ALLOW = { outcome: 'allow' } as const;

/** A line runs unasked if it only reads, if rules cover the rest of it, or if it is confined and undo can take it back. */
export async function judgeCommand(command: CommandEffect, setting: CommandSetting): Promise<Finding> {
  const { home, paths, mode } = setting;
  const analysis = analyse(command, home);
  const catastrophe = findCatastrophe(analysis, home);
  if (catastrophe) return { outcome: 'deny', reason: catastrophe };
  if (analysis.tooDeep)
    return { outcome: 'deny', reason: t('This command is nested too deeply to check. Split it up.') };

  const isAtHome = portable(command.cwd) === portable(setting.cwd);
  const wholeLine = isAtHome ? command.line : `cd ${command.cwd} && ${command.line}`;
  const limits = setting.rules
    .filter(({ effect }) => effect !== 'allow')
    .map((rule) => ({ ...rule, answer: caught(rule, analysis, [command.line, wholeLine]) }));
  const denial = limits.find(({ effect, answer }) => effect === 'deny' && answer === 'yes');
  if (denial) return { outcome: 'deny', reason: t('Your rule "{0}" forbids this command.', denial.text) };

  const reach = new Reach(command, analysis, paths, home);
  const objections = await findObjections(
    command,
    analysis,
    new Reach(command, analysis, paths, home),
    setting.restrictions,
    setting.env,
  );
  const objection = objections.find(({ effect }) => effect === 'deny');
  if (objection) return { outcome: 'deny', reason: objection.sentence };
  const homeOfRules = portable(setting.cwd);
  if (mode === 'plan' && (await missingRules(analysis, reach, { rules: [], homeOfRules }))?.length !== 0) {
    const reason = t(
      'Plan mode runs only commands that plainly read inside the workspace. Use the file tools, or put this step in the plan.',
    );
    return { outcome: 'deny', reason };
  }
  const ask = async (first?: string, remember?: NewRule[]): Promise<Finding> => ({
    outcome: 'ask',
    warning: await warningFor(command, analysis, setting, first),
    remember,
  });
  if (analysis.encoded) return ask(t('This runs an encoded program, which cannot be checked.'));
  if (objections[0]) return ask(objections[0].sentence);
  if (limits.some(({ answer }) => answer !== 'no')) return ask();
  if (mode === 'bypass_permissions') return ALLOW;

  const mayBeFree = mode === 'auto' && command.confined && !command.access && (await paths.isInside(command.cwd));
  const loss = mayBeFree ? await lossOf(analysis, reach, setting) : undefined;
  if (mayBeFree && !loss) return ALLOW;

  const { access } = command;
  const allowing = setting.rules.filter((rule) => rule.effect === 'allow' && grants(rule.access, command));
  if (allowing.some(({ kind, text }) => kind === 'line' && text === wholeLine)) return ALLOW;
  const rules = allowing.filter(({ kind }) => kind === 'command').map(({ text }) => parsePattern(text));
  const missing = await missingRules(analysis, reach, { rules, homeOfRules });
  if (missing?.length === 0) return ALLOW;
  return ask(
    loss,
    missing?.map((text) => ({ kind: 'command', text, access })) ?? [{ kind: 'line', text: wholeLine, access }],
  );
}

/** The secrets that a line plainly shows. It runs only once the user has agreed to that, so they are not masked. */
export async function revealedBy(command: CommandEffect, roots: string[], env: Env): Promise<Revealed> {
  const home = homeFolder(env);
  const analysis = analyse(command, home);
  const reach = new Reach(command, analysis, createPathJudge({ roots, mode: 'default' }, env), home);
  const { files, variables } = await findExposure(analysis, reach);
  return { files, variables };
}

/** Undo can take back whatever a confined command writes, so only what leaves the machine is left to ask about. */
async function lossOf(
  analysis: Analysis,
  reach: Reach,
  { undoCovers, cwd, restrictions }: CommandSetting,
): Promise<string | undefined> {
  // Any new file is covered in a project that is watched.
  if (!(await undoCovers(`${cwd}/.glm-agent-new-file`)))
    return t('Undo does not cover commands in this folder, so they ask.');
  const remote = [...analysis.parts, ...analysis.wrapped].map(findRemoteLoss).find(Boolean);
  const isClosed = (path: string): boolean => ruleForPrograms(restrictions, path, 'read')?.effect === 'deny';
  return remote ?? (await findExposure(analysis, reach, isClosed)).warning;
}

/** A rule for the network is for confined commands alone. One that names no access never opens the sandbox. */
function grants(given: Access | undefined, { access, confined }: CommandEffect): boolean {
  if (given === 'full') return true;
  return given === 'network' ? confined === true : access === undefined;
}

function caught({ kind, text }: Rule, { parts, wrapped }: Analysis, lines: string[]): Catch {
  if (kind === 'line') return lines.some((line) => line.trim() === text.trim()) ? 'yes' : 'no';
  if (kind !== 'command') return 'no';
  const pattern = parsePattern(text);
  const answers = new Set([...parts, ...wrapped].map((part) => catches(pattern, part)));
  return answers.has('yes') ? 'yes' : answers.has('maybe') ? 'maybe' : 'no';
}

function describeAccess(access: Access | undefined): string | undefined {
  if (access === 'network')
    return t(
      'It asks for the network. It could send your project to any host and reach servers on this machine. It can still write only the workspace.',
    );
  return (
    access &&
    t('It asks to run outside the sandbox, where it can do anything that you can. Undo covers only the workspace.')
  );
}

async function warningFor(
  command: CommandEffect,
  analysis: Analysis,
  setting: CommandSetting,
  first: string | undefined,
): Promise<string | undefined> {
  const { parts, wrapped, redirects } = analysis;
  const removals = await removalWarnings(analysis, setting);
  const every = [...parts, ...wrapped];
  const written = redirects.filter(({ writes, target }) => writes && !HARMLESS_DEVICE.test(target.value));
  const downloads = every.some((part) => ['curl', 'wget', 'iwr', 'irm'].includes(programOf(part)));
  const others = [
    ...every.map((part) => removals.get(part) ?? findHazard(part)),
    downloads &&
      every.some((part) => isShell(part) || programOf(part) === 'iex') &&
      t('This may run a script from the network that you have not seen.'),
    ...written.map(({ target }) => t('This writes to {0}, with no review.', headOf(target.value, 200))),
    !(await setting.paths.isInside(command.cwd)) && t('It runs in {0}, outside the workspace.', command.cwd),
  ];
  const saidAlready = others.some((each) => each && first && each.includes(first));
  const warnings = [describeAccess(command.access), !saidAlready && first, ...others];
  return [...new Set(warnings.filter(Boolean))].slice(0, 4).join(' ') || undefined;
}
