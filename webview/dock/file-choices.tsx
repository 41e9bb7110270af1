import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import type { DiffPart } from '../../src/protocol/panel-items.ts';
import type { Approval } from '../../src/protocol/panel-state.ts';
import { fileName, shortPath } from '../format.ts';
import { post, state } from '../store.ts';
import { Parts } from '../transcript/parts.tsx';
import { FoldButton, LineCounts, useFold } from '../widgets.tsx';

/** The files of one review. Each can be left out, and unfolded. */
export function FileChoices({ approval: { id, parts, leftOut = [] } }: { approval: Approval }): VNode {
  const diffs = parts.filter((part) => part.type === 'diff');
  return (
    <ul class="file-choices">
      {diffs.map((diff) => (
        <FileChoice key={diff.path} id={id} diff={diff} included={!leftOut.includes(diff.path)} />
      ))}
    </ul>
  );
}

function FileChoice({ id, diff, included }: { id: string; diff: DiffPart; included: boolean }): VNode {
  const { path } = diff;
  const [open, toggle] = useFold(`${id} ${path}`, false);
  const [name, short] = [fileName(path), shortPath(path, state.roots)];
  return (
    <li class={included ? undefined : 'left-out'}>
      <div class="line" title={short}>
        <input
          type="checkbox"
          checked={included}
          aria-label={t('Include {0}', short)}
          onChange={() => post({ type: 'toggleFile', id, path })}
        />
        <FoldButton open={open} onClick={toggle}>
          <span class="clip">
            <span class="name">{name}</span> <span class="muted">{short.slice(0, -name.length - 1)}</span>
          </span>
        </FoldButton>
        <LineCounts {...diff} />
      </div>
      {open && <Parts parts={[diff]} />}
    </li>
  );
}
