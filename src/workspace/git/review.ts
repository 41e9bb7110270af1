import { t } from '@vscode/l10n';
import { join } from 'node:path';
import { headOf } from '../../system/text/cut.ts';
import { type Commit, commitsBetween, idsBelow, tipsOf } from './commits.ts';
import type { Git } from './git.ts';
import { ObjectPins } from './objects.ts';
import {
  asId,
  branchOf,
  commitOf,
  isIndex,
  operationOf,
  type Part,
  roleOf,
  stashesOf,
  stashId,
  withParts,
} from './parts.ts';
import { type GitPlan, harmlessParts, type Obstacle, removesRepository } from './planner.ts';

const NAMED = 5;
const SUBJECT_CHARS = 72;

/** What a restore would do to one repository, in plain words. */
export interface GitPreview {
  repository: string;
  /** Empty where nothing is done. */
  sentences: string[];
  /** Why it stays as it is, or some of it. */
  stays?: string;
  /** It may not be the chat's work, and so goes back only with Overwrite. */
  conflict: boolean;
}

/** Asks Git whether the plan would take off what was pushed or built on, and puts the plan into words. */
export async function reviewPlan(given: GitPlan, sessions: string): Promise<{ plan: GitPlan; preview: GitPreview }> {
  const { reader } = given;
  const pins = new ObjectPins(sessions, reader.location.folder, 0);
  const git = reader.git({ objects: join(pins.folder, 'objects') });
  const plan = { ...given, obstacle: await findObstacle(given, git) };
  const sentences = await describeParts(plan, plan.obstacle ? harmlessParts(plan) : plan.parts, git);
  const settings =
    plan.keptSettings.length > 0
      ? t("Git's {0} stays, because it was changed again since.", listOf(plan.keptSettings))
      : undefined;
  const stays = plan.obstacle ? describeObstacle(plan.obstacle) : settings;
  return {
    plan,
    preview: { repository: reader.location.top, sentences, stays, conflict: plan.unsure && !plan.obstacle },
  };
}

async function findObstacle(plan: GitPlan, git: Git): Promise<Obstacle | undefined> {
  const { parts, now, reader } = plan;
  const head = `${reader.location.prefix}HEAD`;
  const target = withParts(now, parts);
  const names = new Set(parts.map(({ name }) => name));
  const takenOff = await commitsBetween(git, tipsOf(parts, 'before'), [
    ...tipsOf(parts, 'after'),
    commitOf(target, head),
  ]).catch(() => []);
  const holders = async (commits: string[], ...places: string[]): Promise<string[]> => {
    const asked = [...new Set(commits)].filter((id) => takenOff.some((commit) => commit.id === id)).slice(0, 200);
    if (asked.length === 0) return [];
    return (await git.text('for-each-ref', '--format=%(refname)', ...asked.map((id) => `--contains=${id}`), ...places))
      .split('\n')
      .filter(Boolean);
  };
  if ((await holders(plan.unpushed, 'refs/remotes')).length > 0) return 'pushed';
  if (plan.obstacle) return plan.obstacle;
  if (plan.unsure && takenOff.length > 0) return 'unsure';
  if ((await holders(plan.made, 'refs/heads', 'refs/tags')).some((name) => !names.has(name))) return 'built_on';
  const otherHeads = [...target].filter(
    ([name]) => /^(worktrees\/[^/]+\/)?HEAD$/.test(name) && name !== head && !names.has(name),
  );
  if (otherHeads.some(([, value]) => names.has(branchOf(value) ?? '') && now.has(branchOf(value)!))) return 'built_on';

  const needed = [...tipsOf(parts, 'after'), ...stashesOf(target.get('stash')).map(stashId)].filter(Boolean);
  if (needed.length === 0 || !now.has('HEAD')) return undefined;
  // A repository that Git cannot read is beyond harm, and is put back as far as it goes.
  const found = await git.bytes(['cat-file', '--batch-check'], `${needed.join('\n')}\n`).catch(() => '');
  return found.includes(' missing') && !names.has('objects') ? 'lost' : undefined;
}

function describeObstacle(obstacle: Obstacle): string {
  switch (obstacle) {
    case 'pushed':
      return t('Git stays as it is, because a commit that would be taken off has been pushed.');
    case 'built_on':
      return t('Git stays as it is, because another branch, tag or worktree has been built on this work.');
    case 'moved_on':
      return t('Git stays as it is, because you have since committed, switched or otherwise built on this work.');
    case 'unsure':
      return t("Git stays as it is, because a commit that would be taken off may be yours or another chat's.");
    case 'lost':
      return t('Git stays as it is, because the commits that it would go back to are gone, and no copy was kept.');
  }
}

async function describeParts(plan: GitPlan, parts: Part[], git: Git): Promise<string[]> {
  const { now, reader } = plan;
  const { prefix } = reader.location;
  if (removesRepository({ parts })) return [t('The new Git repository is removed.')];
  if (!now.has('HEAD')) return parts.length > 0 ? [t('The Git repository comes back, with its history.')] : [];
  const [head, target] = [`${prefix}HEAD`, withParts(now, parts)];
  const others = idsBelow(new Map([...now].filter(([name, value]) => target.get(name) === value)), /^refs\//);
  const only = (side: 'before' | 'after', other: 'before' | 'after', state: typeof now): Promise<Commit[]> =>
    commitsBetween(git, tipsOf(parts, side), [...tipsOf(parts, other), commitOf(state, head), ...others]).catch(
      () => [],
    );
  const [off, back] = [await only('before', 'after', target), await only('after', 'before', now)];
  const refs = parts.filter(({ name }) => /^refs\/(heads|tags)\//.test(name));
  const stash = parts.find(({ name }) => name === 'stash');
  const roles = new Set(parts.map(({ name }) => roleOf(name, prefix)));
  const sentences = [
    parts.some(({ name }) => name === head) &&
      t('Back to {0}.', shortName(branchOf(target.get(head)) ?? target.get(head) ?? '')),
    off.length === 1 && t('The commit {0} is taken off.', quoted(off)),
    off.length > 1 && t('{0} commits are taken off: {1}.', off.length, quoted(off)),
    back.length === 1 && t('The commit {0} comes back.', quoted(back)),
    back.length > 1 && t('{0} commits come back: {1}.', back.length, quoted(back)),
    ...refs
      .slice(0, NAMED)
      .map((part) => describeRef(part, off.length + back.length > 0 && part.name === branchOf(target.get(head)))),
    refs.length > NAMED && t('{0} more branches and tags go back too.', refs.length - NAMED),
    ...describeOperations(parts, prefix),
    parts.some(({ name }) => isIndex(name, prefix)) &&
      commitOf(now, head) === commitOf(target, head) &&
      t('What was staged goes back to how it was.'),
    ...(stash ? describeStashes(stash) : []),
    roles.has('setting') && t("Git's settings and hooks go back."),
    parts.some(({ name }) => name === 'objects') && t("Git's lost objects come back."),
  ].filter((sentence) => typeof sentence === 'string');
  return sentences.length > 0 || parts.length === 0 ? sentences : [t("Git's logs and other records go back.")];
}

/** A branch that only loses or gains the commits that were named needs no sentence. */
function describeRef({ name, before, after }: Part, isSaid: boolean): string | false {
  const [isTag, short] = [name.startsWith('refs/tags/'), shortName(name)];
  if (after === null) return isTag ? t('The tag {0} is removed.', short) : t('The branch {0} is removed.', short);
  if (before === null) return isTag ? t('The tag {0} comes back.', short) : t('The branch {0} comes back.', short);
  return !isSaid && t('{0} goes back to {1}.', short, shortName(after));
}

function describeOperations(parts: Part[], prefix: string): string[] {
  const markers = /^((MERGE|CHERRY_PICK|REVERT)_HEAD|rebase-(merge|apply)\/(head-name|next)|BISECT_START)$/;
  const sentences = parts.flatMap(({ name, before, after }) => {
    const own = name.slice(prefix.length);
    if (!markers.test(own) || (before !== null && after !== null)) return [];
    return after === null
      ? t('The {0} under way is called off.', operationOf(own)!)
      : t('The {0} is under way again.', operationOf(own)!);
  });
  return [...new Set(sentences)];
}

function describeStashes({ before, after }: Part): string[] {
  const only = (one: Part['before'], other: Part['before']): { subject: string }[] =>
    stashesOf(one)
      .filter((entry) => !stashesOf(other).map(stashId).includes(stashId(entry)))
      .map((entry) => ({ subject: entry.slice(entry.indexOf('\t') + 1) }));
  const [back, off] = [only(after, before), only(before, after)];
  return [
    ...(back.length > 0 ? [t('Back in the stash: {0}.', quoted(back))] : []),
    ...(off.length > 0 ? [t('Taken out of the stash: {0}.', quoted(off))] : []),
  ];
}

function quoted(items: { subject: string }[]): string {
  return listOf(items.map(({ subject }) => `'${headOf(subject, SUBJECT_CHARS)}'`));
}

function listOf(names: string[]): string {
  return [...names.slice(0, NAMED), ...(names.length > NAMED ? ['…'] : [])].join(', ');
}

function shortName(refOrId: string): string {
  return asId(refOrId)?.slice(0, 7) ?? refOrId.replace(/^refs\/(heads|tags)\//, '');
}
