import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { t } from '@vscode/l10n';
import { newOwnerTag, ownerLives, startHeartbeat } from '../../system/process/owner.ts';
import { StoreError } from './store-error.ts';

const TRIES = 5;

/**
 * Makes this process the chat's one writer, and returns the function that ends that. A claimant leaves a file of its
 * own and then looks for others, so two can both step back but never both win, even over a dead writer's claim.
 */
export async function claimChat(folder: string, chatId: string): Promise<() => void> {
  const claims = join(folder, 'claims');
  mkdirSync(claims, { recursive: true, mode: 0o700 });
  const own = `${chatId}.${newOwnerTag()}`;
  const path = join(claims, own);
  for (let tries = 1; ; tries++) {
    writeFileSync(path, '', { mode: 0o600 });
    const rivals = readdirSync(claims).filter((name) => name.startsWith(`${chatId}.`) && name !== own);
    const dead = rivals.filter((name) => !ownerLives(name.slice(chatId.length + 1), join(claims, name)));
    for (const name of dead) rmSync(join(claims, name), { force: true });
    if (dead.length === rivals.length) break;
    rmSync(path, { force: true });
    if (tries === TRIES) {
      throw new StoreError(t('This chat is running in another window. Wait for it or stop it there, then retry.'));
    }
    await sleep(10 + Math.random() * 40);
  }
  const stopHeartbeat = startHeartbeat(path);
  return () => {
    stopHeartbeat();
    rmSync(path, { force: true });
  };
}
