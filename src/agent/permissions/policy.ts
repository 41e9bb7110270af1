import { t } from '@vscode/l10n';
import type { PermissionRule, RuleKind } from '../../protocol/agent-methods.ts';
import { type Mode, MODES } from '../../protocol/modes.ts';
import { allowsHost, nameOf, REGISTRIES } from '../../protocol/sandbox.ts';
import type { AgentHost } from '../../protocol/settings.ts';
import { homeFolder } from '../../system/folders.ts';
import { Restrictions } from '../../workspace/setup/restrictions.ts';
import { describeBlocked } from './blocked-paths.ts';
import type { Effect } from './effect.ts';
import { judgeRestricted } from './judge-restricted.ts';
import { createPathJudge, type PathJudge } from './path-judge.ts';
import { digest, ruleId, RuleStore, type NewRule, type Rule } from '../../workspace/setup/rule-store.ts';
import type { Finding, Remember, Situation, Verdict } from './verdict.ts';

export interface Policy {
  /** The strictest verdict on any of the effects. */
  judge(effects: Effect[], situation: Situation): Promise<Verdict>;
  listRules(cwd: string): Promise<PermissionRule[]>;
  /** Adds a rule for a command, such as `git status *`, or against reading or writing some paths. */
  addRule(cwd: string, effect: PermissionRule['effect'], text: string, kind?: RuleKind): Promise<void>;
  removeRule(cwd: string, id: string): Promise<void>;
}

interface Case extends Situation {
  paths: PathJudge;
  store: RuleStore;
  usersStore: RuleStore;
  home: string;
  env: AgentHost['env'];
  restrictions: Restrictions;
}

/** In a rule, they stand in the place of an MCP tool's name. */
const [ALL_TOOLS, READING_TOOLS] = ['*', '*:read-only'];
const ALLOW = { outcome: 'allow' } as const;

export function createPolicy({ env }: Pick<AgentHost, 'env'>): Policy {
  return {
    async judge(effects, situation) {
      if (effects.length === 0) return ALLOW;
      const store = new RuleStore(env, situation.cwd);
      const restrictions = await Restrictions.read({ env, roots: situation.roots });
      const { noBypass } = restrictions.written;
      const isLowered = noBypass !== undefined && situation.mode === 'bypass_permissions';
      const whole: Case = {
        ...situation,
        mode: isLowered ? 'default' : situation.mode,
        env,
        restrictions,
        store,
        usersStore: RuleStore.ofUser(env),
        home: homeFolder(env),
        paths: createPathJudge(situation, env),
      };
      const verdict = await judgeAll(effects, whole);
      if (verdict.outcome === 'ask' && isLowered)
        return { ...verdict, warning: `${t('{0} turns bypass mode off.', noBypass)} ${verdict.warning ?? ''}`.trim() };
      if (verdict.outcome !== 'ask' || !situation.unattended) return verdict;
      const wantsNetwork = effects.some((effect) => effect.type === 'command' && effect.access === 'network');
      const narrower =
        wantsNetwork && t('For an install or a download, "--allow-host registries" or "--allow-host HOST" is enough.');
      const warning = [verdict.warning, narrower].filter(Boolean).join(' ') || undefined;
      return { ...verdict, warning, allowedIn: await modeThatAllows(effects, whole) };
    },
    async listRules(cwd) {
      const rules = [...(await new RuleStore(env, cwd).read()), ...(await RuleStore.ofUser(env).read())];
      const own = rules.map((rule) => ({ id: ruleId(rule), effect: rule.effect, text: describeRule(rule) }));
      const { paths, tools } = (await Restrictions.read({ env, roots: [cwd] })).written;
      const others = [...tools, ...paths]
        .filter(({ isOwn, text }) => !isOwn && !text.startsWith('!'))
        .map(({ effect, text, file }) => ({ id: digest(`${effect} ${file} ${text}`), effect, text, file }));
      return [...own, ...new Map(others.map((rule) => [rule.id, rule])).values()];
    },
    async addRule(cwd, effect, text, kind = 'command') {
      if (kind !== 'command') return new RuleStore(env, cwd).add([{ effect, kind, text: pathPattern(effect, text) }]);
      const { formatPattern, parsePattern } = await import('./shell/patterns.ts');
      await new RuleStore(env, cwd).add([{ effect, kind: 'command', text: formatPattern(parsePattern(text.trim())) }]);
    },
    async removeRule(cwd, id) {
      const isUsers = (await RuleStore.ofUser(env).read()).some((rule) => ruleId(rule) === id);
      await (isUsers ? RuleStore.ofUser(env) : new RuleStore(env, cwd)).remove(id);
    },
  };
}

async function judgeAll(effects: Effect[], situation: Case): Promise<Verdict> {
  const restricted = await Promise.all(effects.map((effect) => judgeRestricted(effect, situation.restrictions)));
  const usual = await Promise.all(effects.map((effect) => judgeEffect(effect, situation)));
  return combine([...restricted, ...usual], situation);
}

function pathPattern(effect: PermissionRule['effect'], text: string): string {
  if (effect === 'allow') throw new Error(t('A rule for paths can deny or ask. To allow more, choose another mode.'));
  if (/^[^!#\n][^\n]{0,999}$/.test(text.trim())) return text.trim();
  throw new Error(t('A rule for paths is one pattern as in .gitignore, such as: private/ or *.pem'));
}

/** It takes for granted that a chat which is not in auto mode yet would get a sandbox there. */
async function modeThatAllows(effects: Effect[], situation: Case): Promise<Mode | undefined> {
  const confined = effects.map((effect) => (effect.type === 'command' ? { ...effect, confined: true } : effect));
  for (const mode of MODES.slice(MODES.indexOf(situation.mode) + 1)) {
    const paths = createPathJudge({ ...situation, mode }, situation.env);
    if (mode === 'bypass_permissions' && situation.restrictions.written.noBypass) break;
    const { outcome } = await judgeAll(mode === 'auto' ? confined : effects, { ...situation, mode, paths });
    if (outcome === 'allow') return mode;
  }
  return undefined;
}

async function judgeEffect(effect: Effect, situation: Case): Promise<Finding> {
  const { mode, trusted, paths, home, store, undoCovers, restrictions, env } = situation;
  if (effect.type === 'tool') return ALLOW;
  if (effect.type === 'question') return { outcome: 'ask', warning: effect.warning };
  const bypass = mode === 'bypass_permissions' && trusted;
  const acts = ['write', 'command', 'mcp', 'debug', 'browser', 'connect', 'unlock'].includes(effect.type);
  if (acts && !trusted) {
    return {
      outcome: 'deny',
      reason: t('This workspace is not trusted, so nothing is written or run. Trust it to allow that.'),
    };
  }
  if (mode === 'plan' && changes(effect)) {
    return { outcome: 'deny', reason: t('Plan mode changes nothing. Put this step in the plan.') };
  }
  if (effect.type === 'browser') return ALLOW;
  if (effect.type === 'paid_search') return judgePrice(effect, situation.usersStore);
  if (effect.type === 'debug')
    return bypass || effect.code === undefined ? ALLOW : { outcome: 'ask', warning: effect.warning };
  if (effect.type === 'unlock')
    return bypass ? ALLOW : { outcome: 'ask', warning: describeBlocked(effect.paths, situation.roots) };

  if (effect.type === 'read' || effect.type === 'write') {
    const concern = bypass ? undefined : await paths.concern(effect.path, effect.type);
    const warning = [effect.type === 'write' && effect.warning, concern].filter(Boolean).join(' ') || undefined;
    return warning || (effect.type === 'write' && mode === 'default') ? { outcome: 'ask', warning } : ALLOW;
  }

  if (effect.type === 'command') {
    const { judgeCommand } = await import('./shell/judge-command.ts');
    const judgeBy = (known: Rule[]): Promise<Finding> =>
      judgeCommand(effect, { rules: known, paths, home, mode, cwd: situation.cwd, undoCovers, restrictions, env });
    return store
      .read()
      .then(judgeBy)
      .catch(async (error: Error) => {
        const finding = await judgeBy([]);
        return finding.outcome === 'deny' ? finding : unreadable(error);
      });
  }
  const rules = await store.read().catch((error: Error) => error);
  if (rules instanceof Error) return unreadable(rules);
  if (effect.type === 'connect') return judgeConnection(effect, rules, bypass, situation.allowedHosts);
  if (effect.type === 'mcp') return judgeMcpTool(effect, rules, bypass);
  const host = new URL(effect.url).hostname;
  const warning = t('You did not name {0}, and an address can carry data out.', host);
  return judgeByRule({ kind: 'host', text: host }, rules, bypass || situation.userNamedHost(host), warning);
}

function changes(effect: Effect): boolean {
  if (effect.type === 'mcp') return !effect.readOnly;
  return effect.type === 'browser' ? effect.acts : ['write', 'debug', 'unlock'].includes(effect.type);
}

/** No mode agrees to a price in the user's place. Their word holds in every project. */
async function judgePrice(
  { origin, price }: Extract<Effect, { type: 'paid_search' }>,
  store: RuleStore,
): Promise<Finding> {
  const rules = await store.read().catch((error: Error) => error);
  if (rules instanceof Error) return unreadable(rules);
  const warning = t('Z.AI charges about {0} for each search, from the balance of your key.', price);
  return judgeByRule({ kind: 'paid_search', text: origin }, rules, false, warning);
}

/** A rule about the tool itself beats one about its server. */
function judgeMcpTool(
  { server, tool, readOnly }: Extract<Effect, { type: 'mcp' }>,
  rules: Rule[],
  bypass: boolean,
): Finding {
  const texts = [...(readOnly ? [`${server}/${READING_TOOLS}`] : []), `${server}/${ALL_TOOLS}`];
  const wider = texts.map((text): NewRule => ({ kind: 'mcp_tool', text }));
  const onServer = wider.map((rule) => judgeByRule(rule, rules, false));
  const isCovered = onServer.some(({ outcome }) => outcome === 'allow');
  const own = judgeByRule({ kind: 'mcp_tool', text: `${server}/${tool}` }, rules, bypass || isCovered);
  return (
    onServer.find(({ outcome }) => outcome === 'deny') ??
    (own.outcome === 'ask' && own.remember ? { ...own, wider } : own)
  );
}

/** A rule against a web host holds for commands too, but one that lets pages be read opens nothing to them. */
function judgeConnection(
  wanted: Extract<Effect, { type: 'connect' }>,
  rules: Rule[],
  bypass: boolean,
  allowedHosts: string[] = [],
): Finding {
  const matching = rules.filter(
    ({ kind, effect, text }) =>
      (kind === 'network' || (kind === 'host' && effect !== 'allow')) && allowsHost(text, wanted),
  );
  const denial = matching.find(({ effect }) => effect === 'deny');
  if (denial) return { outcome: 'deny', reason: t('Your rule "{0}" forbids this.', describeRule(denial)) };
  const warning = connectionWarning(wanted);
  if (matching.some(({ effect }) => effect === 'ask')) return { outcome: 'ask', warning };
  if (bypass || wanted.granted || matching.length > 0 || allowedHosts.some((entry) => allowsHost(entry, wanted)))
    return ALLOW;
  return {
    outcome: 'ask',
    warning,
    remember: [{ kind: 'network', text: wanted.registry ? REGISTRIES : nameOf(wanted) }],
  };
}

function connectionWarning({ host, registry, byPage }: Extract<Effect, { type: 'connect' }>): string {
  if (registry)
    return t('This is a package registry. Your answer covers the public ones, and the mirrors in your own settings.');
  if (host === 'localhost')
    return byPage
      ? t('This is a server on your machine. The agent will be able to use its pages as you would.')
      : t('This is a server on your machine. Undo does not cover what a command does there.');
  return byPage
    ? t('The browser can send your project to a host that you allow.')
    : t('A command can send your project to a host that you allow.');
}

/** Rules that cannot be read may have forbidden the call, so the user decides. */
function unreadable(error: Error): Finding {
  return { outcome: 'ask', warning: error.message };
}

function judgeByRule(wanted: NewRule, rules: Rule[], isFree: boolean, warning?: string): Finding {
  const effects = rules
    .filter(({ kind, text }) => kind === wanted.kind && text === wanted.text)
    .map((rule) => rule.effect);
  if (effects.includes('deny'))
    return { outcome: 'deny', reason: t('Your rule "{0}" forbids this.', describeRule(wanted)) };
  if (effects.includes('ask')) return { outcome: 'ask' };
  return isFree || effects.includes('allow') ? ALLOW : { outcome: 'ask', warning, remember: [wanted] };
}

function combine(findings: Finding[], { store, usersStore }: Case): Verdict {
  const denial = findings.find((finding) => finding.outcome === 'deny');
  const questions = findings.filter((finding) => finding.outcome === 'ask');
  if (denial || questions.length === 0) return denial ?? ALLOW;
  const warning =
    [...new Set(questions.flatMap((question) => question.warning ?? []))].slice(0, 4).join(' ') || undefined;
  if (!questions.every((question) => question.remember)) return { outcome: 'ask', warning };
  const choiceOf = (rules: NewRule[]): Remember => ({
    rules: rules.map(describeRule),
    save: () =>
      (rules[0]?.kind === 'paid_search' ? usersStore : store).add(rules.map((rule) => ({ effect: 'allow', ...rule }))),
  });
  const wider = questions.length === 1 ? questions[0]!.wider?.map((rule) => choiceOf([rule])) : undefined;
  return { outcome: 'ask', warning, always: choiceOf(questions.flatMap((question) => question.remember!)), wider };
}

function describeRule({ kind, text, access }: NewRule): string {
  if (access === 'network') return t('{0} (with the network)', describeRule({ kind, text }));
  if (access === 'full') return t('{0} (outside the sandbox)', describeRule({ kind, text }));
  if (kind === 'command') return text;
  if (kind === 'line') return t('exactly: {0}', text);
  if (kind === 'read') return t('reading {0}', text);
  if (kind === 'write') return t('writing {0}', text);
  if (kind === 'hooks') return t('the hooks in {0}', text);
  if (kind === 'network')
    return text === REGISTRIES
      ? t('commands reaching package registries')
      : t('commands and the browser reaching {0}', text);
  if (kind === 'host') return t('web pages on {0}', text);
  if (kind === 'paid_search') return t('paid searches at {0}', text);
  if (kind === 'mcp_server') return t('MCP server {0}', text);
  const [server, tool] = [text.slice(0, text.lastIndexOf('/')), text.slice(text.lastIndexOf('/') + 1)];
  if (tool === ALL_TOOLS) return t('every tool of {0}', server);
  return tool === READING_TOOLS ? t('the tools that {0} marks as read-only', server) : t('MCP tool {0}', text);
}
