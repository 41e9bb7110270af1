const { connect } = require('node:net');
const { createInterface } = require('node:readline');
const { runInThisContext } = require('node:vm');
const vscode = require('vscode');

// It listens on nothing: it dials the test's own socket and runs the functions that arrive.
exports.activate = () => {
  const socket = connect(process.env.GLM_TEST_DRIVER_SOCKET).on('error', () => {});
  createInterface({ input: socket }).on('line', async (line) => {
    const { id, source, argument } = JSON.parse(line);
    try {
      socket.write(`${JSON.stringify({ id, value: await runInThisContext(`(${source})`)(vscode, argument) })}\n`);
    } catch (error) {
      socket.write(`${JSON.stringify({ id, error: String(error?.stack ?? error) })}\n`);
    }
  });
};
