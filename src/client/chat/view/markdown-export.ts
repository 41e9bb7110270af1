import { t } from '@vscode/l10n';
import type { Item, ToolItem, ToolPart } from '../../../protocol/panel-items.ts';

/** A chat as a document to keep or share. Thoughts, and what tools only read, are left out. */
export function toMarkdown(title: string, agentName: string, items: Item[]): string {
  const blocks = [`# ${title}`];
  let speaker = '';
  for (const item of items) {
    if (item.kind === 'thought' || item.kind === 'receipt') continue;
    const name = item.kind === 'user' ? t('You') : agentName;
    if (name !== speaker || item.kind === 'user') blocks.push(`## ${name}`);
    speaker = name;
    if (item.kind === 'tool') blocks.push(...toolBlocks(item));
    else if (item.kind === 'notice') blocks.push(item.text.replace(/^/gm, '> '));
    else blocks.push(item.kind === 'reply' && item.image ? imageMark() : item.text.trim());
    if (item.kind === 'user') blocks.push(item.chips.map((chip) => code(chip.label)).join(' '));
  }
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

function toolBlocks(tool: ToolItem): string[] {
  const outcomes: Partial<Record<ToolItem['status'], string>> = {
    failed: t('Failed'),
    rejected: t('Rejected'),
    stopped: t('Stopped'),
  };
  const outcome = outcomes[tool.status];
  const parts = tool.parts.filter((part) => part.type !== 'text' || tool.toolKind === 'execute');
  return [
    `- ${code(tool.title)}${outcome ? ` (${outcome})` : ''}`,
    ...parts.map(partBlock),
    ...tool.children.flatMap(toolBlocks),
  ];
}

function partBlock(part: ToolPart): string {
  switch (part.type) {
    case 'diff':
      return fenced(
        [...part.lines.map((line) => line.mark + line.text), ...(part.more ? ['…'] : [])].join('\n'),
        'diff',
      );
    case 'terminal':
      return fenced(part.output, 'text');
    case 'text':
      return fenced(part.text, 'text');
    case 'link':
      return `  - <${part.url}>`;
    case 'image':
      return imageMark();
  }
}

/** As a `data:` URL it would be a line of megabytes, which most sites do not show. */
function imageMark(): string {
  return `*${t('An image is left out here.')}*`;
}

/** More backticks than any run inside `text`, which therefore cannot end the span early. */
function ticksAround(text: string, least: number): string {
  return '`'.repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));
}

function code(text: string): string {
  const ticks = ticksAround(text, 1);
  const space = ticks.length > 1 ? ' ' : '';
  return ticks + space + text.replace(/\s+/g, ' ') + space + ticks;
}

function fenced(text: string, language: string): string {
  const ticks = ticksAround(text, 3);
  return text.trim() && `${ticks}${language}\n${text.trimEnd()}\n${ticks}`;
}
