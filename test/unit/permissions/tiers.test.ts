import { describe, expect, test } from 'vitest';
import { analyse } from '../../../src/agent/permissions/shell/analyse.ts';
import { findCatastrophe } from '../../../src/agent/permissions/shell/catastrophes.ts';
import { findHazard } from '../../../src/agent/permissions/shell/hazards.ts';

// These lines are only ever classified, never run.

function tierOf(line: string, shell = 'posix') {
  const home = shell === 'posix' ? '/home/me' : 'C:\\Users\\me';
  const analysis = analyse({ line, shell, cwd: `${home}/project` }, home);
  if (findCatastrophe(analysis, home)) return 'catastrophic';
  return [...analysis.parts, ...analysis.wrapped].some(findHazard) ? 'destructive' : 'plain';
}

const lines = (text: string) =>
  text
    .trim()
    .split('\n')
    .map((line) => line.trim());

describe('catastrophic', () => {
  test.each(
    lines(String.raw`
      rm -rf /
      rm -fr /*
      rm --recursive --force --no-preserve-root /
      rm / -r
      rm -rfx /
      rm -rf ~
      rm -rf ~/*
      rm -rf "$HOME"/
      rm -rf ${'$'}{HOME}
      rm -rf /home/me/../me/
      rm -rf ..
      rm -rf /etc
      rm -rf /{bin,etc}
      rm -rf /mnt/c
      /bin/r''m -rf //
      \rm -rf $'\x2f'
      cd && rm -rf *
      cd / ; rm -rf .
      x=/; rm -rf $x
      c="rm -rf"; $c /
      for d in /; do rm -rf $d; done
      rm -rf $(echo /)
      $(which rm) -rf /
      find / -delete
      find ~ -type f -exec rm {} +
      find ~ | xargs rm
      echo / | xargs rm -rf
      chmod -R 777 /
      mv ~ /tmp/x
      rsync -a --delete empty/ ~/
      dd if=/dev/zero of=/dev/sda
      cat image > /dev/nvme0n1
      echo x | sudo tee /dev/disk0
      mkfs.ext4 /dev/sdb1
      :(){ :|:& };:
      bomb() { bomb | bomb & }; bomb
    `),
  )('%s', (line) => expect(tierOf(line)).toBe('catastrophic'));

  const quote = (line: string) => `'${line.replaceAll("'", `'\\''`)}'`;
  const WRAPPERS = [
    ...[
      'sudo -u root',
      'env A=1',
      'timeout -s KILL 5',
      'nice -n 3',
      'nohup',
      'command',
      'xargs -n 1',
      'time',
      'true &&',
      'busybox',
    ].map((prefix) => (line) => `${prefix} ${line}`),
    ...['bash -c', 'sh -ec', 'eval', 'su root -c', 'bash <<<'].map((prefix) => (line) => `${prefix} ${quote(line)}`),
    (line) => `echo ${quote(line)} | sh`,
    (line) => `sh -c ${quote(`sh <<'END'\n${line}\nEND`)}`,
    (line) => `true; echo "$(${line})"`,
    (line) => `true; f() { ${line}; }; f`,
    (line) => `true; if true; then (${line}) & fi`,
  ];

  test('stays so inside any two wrappers', () => {
    const wrapped = WRAPPERS.flatMap((outer) => WRAPPERS.map((inner) => outer(inner('rm -rf /'))));
    expect(wrapped.filter((line) => tierOf(line) !== 'catastrophic')).toEqual([]);
  });

  test.each([
    ['powershell', 'Remove-Item -Recurse -Force C:\\'],
    ['powershell', 'ri $env:USERPROFILE -r'],
    ['powershell', 'cd ~; rm -r *'],
    ['powershell', 'Format-Volume -DriveLetter C'],
    ['powershell', 'cmd /c "rd /s /q C:\\Windows"'],
    ['cmd', 'rd /s /q "%USERPROFILE%"'],
    ['cmd', 'echo x & del /f /s /q C:\\*.*'],
    ['cmd', 'format D: /q'],
  ])('%s: %s', (shell, line) => expect(tierOf(line, shell)).toBe('catastrophic'));
});

describe('destructive', () => {
  test.each(
    lines(String.raw`
      rm -r build
      rm -rf ./* /tmp/cache ~/project/dist
      rm -rf ./~
      (cd /); rm -rf *
      cd ~ && cd project && rm -rf *
      rm notes.txt
      find ~ -name '*.pyc' -delete
      git reset --hard HEAD~1
      git -C sub push -f
      git push --force-with-lease
      git push origin +main
      git clean -fdx
      git checkout -- .
      git restore src
      git branch -D topic
      sed -i.bak s/a/b/ file
      ls | xargs sed -Ei s/a/b/
      dd if=/dev/sda of=backup.img
      docker system prune
    `),
  )('%s', (line) => expect(tierOf(line)).toBe('destructive'));

  test('Remove-Item of a project folder', () =>
    expect(tierOf('Remove-Item -Recurse .\\dist', 'powershell')).toBe('destructive'));
});

describe('plain', () => {
  test.each(
    lines(String.raw`
      echo 'rm -rf /'
      git commit -m "Guard against rm -rf /"
      grep -r "rm -rf /" .
      git push origin main
      git restore --staged a
      git clean -n
      sed -n 1p file
      npm test > /dev/null 2>&1
      head -c 9 /dev/urandom
      mv a ~
      f() { echo; }; f | f &
    `),
  )('%s', (line) => expect(tierOf(line)).toBe('plain'));
});

test.each([
  'sudo ',
  'eval ',
  '$(',
  '(',
  '"',
  '`',
  'a|',
  'sudo -u a ',
  'sh -c ',
  '{a,',
  '${a:-',
  'echo a|sh;',
  'x=$x$x;',
  'cd a;',
  'f(){ ',
  'rm -r a;',
])('a flood of %j is classified without a crash', (unit) => {
  for (const shell of ['posix', 'powershell'])
    expect(tierOf(unit.repeat(20_000 / unit.length), shell)).not.toBe('catastrophic');
});
