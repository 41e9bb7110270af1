import { t } from '@vscode/l10n';
import * as vscode from 'vscode';
import type { Chats } from '../../client/chat/chats.ts';
import type { Quota } from '../account/quota.ts';
import { showStatusItem } from './status-item.ts';

export function createStatusBar(chats: Chats, quota: Quota): vscode.Disposable {
  const item = showStatusItem();
  let shown = '';

  function update(): void {
    const waiting = chats.all.some((chat) => chat.attention === 'waiting');
    const running = chats.all.some((chat) => chat.turns.state !== 'idle');
    const bypass = chats.all.some((chat) => chat.view.controls.bypass);
    const paused = chats.all.some((chat) => chat.turns.wayOn.isWaiting);
    const { icon, state } = describeActivity(waiting, running, paused);
    const model = chats.active.view.controls.find('model');
    const doing = state ?? model?.options.find(({ value }) => value === model.value)?.name;
    const marks = [bypass && t('bypass'), quota.isLow && t('quota low')].filter(Boolean);
    const text = [`$(${icon}) GLM`, ...marks].join(' · ');
    const tooltip = [
      doing ? `GLM Agent: ${doing}` : 'GLM Agent',
      bypass && t('Edits and commands run without asking'),
      ...quota.lines,
    ]
      .filter(Boolean)
      .join('\n');
    // This runs for every delta, and each assignment is a message to the window.
    if (shown === text + tooltip) return;
    shown = text + tooltip;
    item.text = text;
    item.tooltip = tooltip;
    item.backgroundColor = marks.length > 0 ? new vscode.ThemeColor('statusBarItem.warningBackground') : undefined;
  }

  update();
  return vscode.Disposable.from(item, { dispose: chats.changed.on(update) }, { dispose: quota.changed.on(update) });
}

function describeActivity(waiting: boolean, running: boolean, paused: boolean): { icon: string; state?: string } {
  if (waiting) return { icon: 'bell-dot', state: t('Waiting for you') };
  if (running) return { icon: 'loading~spin', state: t('Working…') };
  return paused ? { icon: 'watch', state: t('Waiting for the quota to reset') } : { icon: 'sparkle' };
}
