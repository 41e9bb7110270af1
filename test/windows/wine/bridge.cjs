// Runs under Wine. Windows Node cannot open a Unix pipe as process.stdin or stdout, so the real program gets Windows pipes from here.
// Do not touch process.stdout, console or stream.pipe() in this file: each opens the Unix pipe, and throws EBADF.
const { spawn } = require('node:child_process');
const fs = require('node:fs');

// Node itself looks at these whenever a socket closes.
for (const name of ['stdout', 'stderr']) Object.defineProperty(process, name, { value: undefined });

const env = { ...process.env };
// Windows has none of these, and spells the first one Path.
for (const name of ['PATH', 'HOME', 'SHELL', 'LANG', 'WIN_ENV']) delete env[name];
const child = spawn(process.execPath, process.argv.slice(2), { env: { ...env, ...JSON.parse(process.env.WIN_ENV) } });
child.stdin.on('error', () => {});
fs.createReadStream('', { fd: 0 })
  .on('data', (d) => child.stdin.write(d))
  .on('close', () => child.stdin.end())
  .on('error', () => {});
child.stdout.on('data', (d) => fs.writeFileSync(1, d));
child.stderr.on('data', (d) => fs.writeFileSync(2, d));
child.on('close', () => process.kill(process.pid)); // process.exit would wait for the blocked read of fd 0.
