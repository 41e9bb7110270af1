import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { AgentLink } from '../../client/acp/agent-link.ts';
import type { PermissionRule, RuleKind } from '../../protocol/agent-methods.ts';

type Effect = PermissionRule['effect'];
type Choice = vscode.QuickPickItem & { rule?: PermissionRule; adds?: RuleKind };

/** Lists the workspace's permission rules, and adds or removes them until the user leaves. */
export async function manageRules(link: AgentLink, cwd: string): Promise<void> {
  const names: Record<Effect, string> = { allow: t('Allow'), ask: t('Always ask'), deny: t('Deny') };
  const icons: Record<Effect, string> = { allow: 'pass', ask: 'question', deny: 'circle-slash' };
  for (;;) {
    const { rules } = await link.request('_glm/rules/list', { cwd });
    const choices: Choice[] = [
      { label: `$(add) ${t('Add a rule for a command…')}`, alwaysShow: true, adds: 'command' },
      { label: `$(add) ${t('Add a rule against reading files…')}`, alwaysShow: true, adds: 'read' },
      { label: `$(add) ${t('Add a rule against writing files…')}`, alwaysShow: true, adds: 'write' },
      ...rules.map((rule) => ({
        label: rule.text,
        description: rule.file
          ? `${names[rule.effect]} · ${vscode.workspace.asRelativePath(rule.file)}`
          : names[rule.effect],
        iconPath: new vscode.ThemeIcon(icons[rule.effect]),
        rule,
      })),
    ];
    const placeHolder =
      rules.length > 0 ? t('Choose a rule to remove it, or to open its file') : t('This workspace has no rules yet');
    const choice = await vscode.window.showQuickPick(choices, { title: t('Permission rules'), placeHolder });
    if (!choice) return;
    if (choice.rule?.file) return void (await vscode.window.showTextDocument(vscode.Uri.file(choice.rule.file)));
    if (!choice.rule) await addRule(link, cwd, choice.adds!, names);
    else if (
      await vscode.window.showWarningMessage(
        t('Remove the rule "{0}"?', choice.rule.text),
        { modal: true },
        t('Remove'),
      )
    ) {
      await link.request('_glm/rules/remove', { cwd, id: choice.rule.id });
    }
  }
}

async function addRule(link: AgentLink, cwd: string, kind: RuleKind, names: Record<Effect, string>): Promise<void> {
  const isCommand = kind === 'command';
  const effects: Effect[] = isCommand ? ['allow', 'ask', 'deny'] : ['deny', 'ask'];
  const chosen = await vscode.window.showQuickPick(
    effects.map((effect) => ({ label: names[effect], effect })),
    {
      placeHolder: isCommand
        ? t('What should happen to a matching command?')
        : t('What should happen for a matching path?'),
    },
  );
  if (!chosen) return;
  const text = await vscode.window.showInputBox({
    title: chosen.label,
    prompt: isCommand
      ? t('A command. End it with * to match any further arguments.')
      : t('A pattern as in .gitignore. Begin it with ~/ for your home folder.'),
    placeHolder: isCommand ? 'npm test *' : 'private/',
  });
  if (text?.trim()) await link.request('_glm/rules/add', { cwd, effect: chosen.effect, text: text.trim(), kind });
}
