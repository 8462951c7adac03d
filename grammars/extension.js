// Starts `tariffdsl lsp` for VS Code.

const { execFile } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const SERVER_ARGUMENTS = ["lsp"];
const IN_VENV = process.platform === "win32" ? ".venv/Scripts/tariffdsl.exe" : ".venv/bin/tariffdsl";
const DOCUMENTS = [
  { language: "tariff", scheme: "file" },
  { language: "tariff", scheme: "untitled" },
];
const TRIAL_SECONDS = 30;

let client;
let output;
// Starts and stops take turns, so that two quick changes cannot leave two servers.
let turn = Promise.resolve();

function workspaceFolders() {
  const folders = vscode.workspace.workspaceFolders ?? [];
  return folders.filter((folder) => folder.uri.scheme === "file").map((folder) => folder.uri.fsPath);
}

function findProgram() {
  const folders = workspaceFolders();
  const setting = vscode.workspace.getConfiguration("tariffdsl").get("path")?.trim();
  if (!setting) {
    const candidates = folders.map((folder) => path.join(folder, IN_VENV));
    return candidates.find((candidate) => fs.existsSync(candidate)) ?? "tariffdsl";
  }
  const isBareName = path.basename(setting) === setting;
  if (isBareName) {
    return setting;
  }
  const expanded = setting.replace(/^~(?=[\\/])/, () => os.homedir());
  return path.resolve(folders[0] ?? os.homedir(), expanded);
}

function describeFailure(program, error, stderr) {
  if (error.code === "ENOENT") {
    return `The program "${program}" was not found. Install tariffdsl with its extra "lsp", or set tariffdsl.path.`;
  }
  const cause = error.killed ? `no answer in ${TRIAL_SECONDS} seconds` : stderr.trim() || error.message;
  return `The language server of "${program}" did not start: ${cause}`;
}

// A sound server ends quietly when its input does. The client would report any other only as a lost connection.
function whyItCannotServe(program) {
  return new Promise((resolve) => {
    const trial = execFile(program, SERVER_ARGUMENTS, { timeout: TRIAL_SECONDS * 1000 }, (error, _, stderr) =>
      resolve(error && describeFailure(program, error, stderr)),
    );
    trial.stdin?.end();
  });
}

async function report(failure) {
  output.appendLine(failure);
  const choice = await vscode.window.showErrorMessage(failure, "Open Settings", "Try Again");
  if (choice === "Open Settings") {
    await vscode.commands.executeCommand("workbench.action.openSettings", "tariffdsl.path");
  } else if (choice === "Try Again") {
    await restart();
  }
}

async function start() {
  // Even PATH can lead into the workspace, so nothing at all is run.
  if (!vscode.workspace.isTrusted) {
    vscode.window.showInformationMessage("tariffdsl checks rule files only in a trusted workspace.");
    return;
  }
  const program = findProgram();
  const failure = await whyItCannotServe(program);
  if (failure) {
    report(failure);
    return;
  }
  output.appendLine(`Starting ${program}`);
  const server = { command: program, args: SERVER_ARGUMENTS };
  client = new LanguageClient("tariffdsl", server, { documentSelector: DOCUMENTS, outputChannel: output });
  await client.start();
}

async function stop() {
  const stopping = client;
  client = undefined;
  if (stopping?.isRunning()) {
    await stopping.dispose();
  }
}

function inTurn(step) {
  turn = turn.then(step).catch((error) => output.appendLine(String(error)));
  return turn;
}

function restart() {
  inTurn(stop);
  return inTurn(start);
}

function restartIfPathChanged(change) {
  if (change.affectsConfiguration("tariffdsl.path")) {
    restart();
  }
}

function activate(context) {
  output = vscode.window.createOutputChannel("tariffdsl");
  context.subscriptions.push(
    output,
    vscode.commands.registerCommand("tariffdsl.restart", restart),
    vscode.workspace.onDidChangeConfiguration(restartIfPathChanged),
    vscode.workspace.onDidChangeWorkspaceFolders(restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
  );
  restart();
}

function deactivate() {
  return inTurn(stop);
}

module.exports = { activate, deactivate };
