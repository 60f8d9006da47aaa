local PATIENCE = 120000
local scenarios, published, shown = {}, {}, {}

local function write(path, lines)
  vim.fn.mkdir(vim.fn.fnamemodify(path, ':h'), 'p')
  vim.fn.writefile(lines, path)
end

local function same(found, expected)
  assert(vim.deep_equal(found, expected), 'found ' .. vim.inspect(found) .. ', expected ' .. vim.inspect(expected))
end

local function has(text, part)
  assert(text:find(part, 1, true), vim.inspect(text) .. ' lacks ' .. vim.inspect(part))
end

local function await(what, condition)
  assert(vim.wait(PATIENCE, condition, 10), 'gave up waiting for ' .. what .. ' after ' .. vim.inspect({ published, shown }))
end

local function start(options)
  local usual = vim.lsp.handlers['textDocument/publishDiagnostics']
  return vim.lsp.start_client(vim.tbl_extend('force', {
    cmd = { vim.env.LOOPBOUND, 'lsp', '--patience', '100' },
    root_dir = vim.fn.getcwd(),
    flags = { debounce_text_changes = 0 },
    handlers = {
      ['textDocument/publishDiagnostics'] = function(fault, result, ...)
        table.insert(published, vim.deepcopy(result))
        usual(fault, result, ...)
      end,
      ['window/showMessage'] = function(_, result) table.insert(shown, result.message) end,
    },
  }, options or {}))
end

local function open(client, path)
  vim.cmd('hide edit ' .. vim.fn.fnameescape(path))
  vim.lsp.buf_attach_client(0, client)
  await('the start', function() return vim.lsp.get_client_by_id(client).initialized end)
  return vim.api.nvim_get_current_buf()
end

local function latest(buffer)
  for index = #published, 1, -1 do
    if vim.uri_to_bufnr(published[index].uri) == buffer then return published[index] end
  end
end

-- Waits until the findings are on these lines, counted from 1, and returns them.
local function findings(buffer, lines)
  await('findings at ' .. vim.inspect(lines), function()
    local result = latest(buffer)
    return result and result.version == vim.lsp.util.buf_versions[buffer]
      and vim.deep_equal(vim.tbl_map(function(it) return it.range.start.line + 1 end, result.diagnostics), lines)
  end)
  return latest(buffer).diagnostics
end

local function ask(buffer, method, line, parameters)
  local place = { line = (line or 1) - 1, character = 0 }
  parameters = parameters or {
    textDocument = { uri = vim.uri_from_bufnr(buffer) },
    position = place,
    range = { start = place, ['end'] = line and place or { line = 999, character = 0 } },
    context = { diagnostics = {} },
  }
  local reply = vim.lsp.get_active_clients()[1].request_sync(method, parameters, PATIENCE, buffer)
  assert(reply and not reply.err, vim.inspect(reply))
  return reply.result
end

local function hints(buffer)
  local all = ask(buffer, 'textDocument/inlayHint')
  return vim.tbl_map(function(it) return (it.position.line + 1) .. ' ' .. it.label end, all)
end

local function replace(buffer, first, last, lines)
  vim.api.nvim_buf_set_lines(buffer, first - 1, last, true, lines)
end

local PAIRS = {
  'int pairs(const int *items, int n) {',
  '    int count = 0;',
  '    for (int i = 0; i < n; i++)',
  '        for (int j = 0; j < n; j++) count += items[i] == items[j];',
  '    return count;',
  '}',
}
local SEARCH = { 'int has(const int *items, int n, int key) {', '    for (int i = 0; i < n; i++) if (items[i] == key) return 1;', '    return 0;', '}' }
local CALLER = {
  'int has(const int *, int, int);',
  'int common(const int *one, const int *other, int n) {',
  '    int count = 0;',
  '    for (int i = 0; i < n; i++)',
  '        /* é😀 */ count += has(one, n, other[i]);',
  '    return count;',
  '}',
}

function scenarios.diagnostics_are_those_of_check()
  write('loopbound.toml', {})
  write('lib dir/search.c', SEARCH)
  write('common.c', vim.tbl_map(function(line) return line .. '\r' end, CALLER))
  local checked = vim.fn.json_decode(vim.fn.system({ vim.env.LOOPBOUND, 'check', 'common.c', '--format', 'json' })).findings
  same(#checked, 1)
  for encoding, column in pairs({ ['utf-16'] = 27, ['utf-8'] = 30 }) do
    local capabilities = vim.lsp.protocol.make_client_capabilities()
    capabilities.general = { positionEncodings = { encoding } }
    published = {}
    local client = start({ capabilities = capabilities, offset_encoding = encoding })
    local buffer = open(client, 'common.c')
    local found = findings(buffer, { checked[1].line })[1]
    same({ found.code, found.severity, vim.split(found.message, '\n')[1] }, { checked[1].rule, 1, checked[1].message })
    same({ found.range.start.character, found.range['end'].character }, { column, column + 3 })
    same(vim.diagnostic.get(buffer, { namespace = vim.lsp.diagnostic.get_namespace(client) })[1].col + 1, checked[1].column)
    local trail = vim.tbl_map(function(it)
      return { vim.fn.fnamemodify(vim.uri_to_fname(it.location.uri), ':.'), it.location.range.start.line + 1, it.message }
    end, found.relatedInformation)
    same(trail, vim.tbl_map(function(it) return { it.file, it.line, it.note } end, checked[1].steps))
    vim.lsp.stop_client(client)
    await('the end', function() return vim.lsp.client_is_stopped(client) end)
  end
end

function scenarios.unsaved_text_is_followed()
  local buffer = open(start(), 'never saved.c')
  replace(buffer, 1, 1, vim.list_extend(vim.deepcopy(SEARCH), PAIRS))
  findings(buffer, { 8 })
  replace(buffer, 2, 1, { '    n--;' })
  findings(buffer, { 9 })
  local count = #published
  replace(buffer, 1, 0, { 'int half typed' })
  same(hints(buffer)[1], '2 O(n)')
  same({ #published, shown }, { count, {} })
  replace(buffer, 1, 1, {})
  replace(buffer, 9, 9, { '        count += items[i];' })
  findings(buffer, {})
  same(vim.fn.filereadable('never saved.c'), 0)
end

function scenarios.findings_across_files_survive_a_quick_look()
  write('loopbound.toml', {})
  write('search.c', vim.list_extend({ '/*' .. string.rep('-', 40000) .. '*/' }, SEARCH))
  write('common.c', CALLER)
  local client = start()
  local caller = open(client, 'common.c')
  findings(caller, { 5 })
  published = {}
  replace(caller, 4, 3, { '    count++;' })
  findings(caller, { 6 })
  same(#published[1].diagnostics, 1)
  local callee = open(client, 'search.c')
  replace(callee, 3, 3, {})
  findings(caller, {})
  vim.cmd('bdelete! ' .. callee)
  findings(caller, { 6 })
end

function scenarios.settings_are_noticed()
  write('pairs.c', vim.list_extend(vim.list_extend({ '#ifndef QUICK' }, PAIRS), { '#endif', 'void other(void) {}' }))
  local buffer = open(start(), 'pairs.c')
  findings(buffer, { 5 })
  write('loopbound.toml', { 'max = "O(n^2)"' })
  findings(buffer, {})
  write('loopbound.toml', { 'most = 1' })
  await('a complaint', function() return #shown == 1 end)
  has(shown[1], 'loopbound.toml:1:1: unknown key')
  write('loopbound.toml', {})
  findings(buffer, { 5 })
  vim.fn.system({ vim.env.LOOPBOUND, 'check', '--write-baseline' })
  findings(buffer, {})
  vim.fn.delete('loopbound-baseline.json')
  findings(buffer, { 5 })
  write('build/compile_commands.json', { vim.fn.json_encode({ { directory = vim.fn.getcwd(), file = 'pairs.c', command = 'cc -DQUICK -c pairs.c' } }) })
  findings(buffer, {})
end

function scenarios.orders_are_hints_or_lenses()
  write('pairs.c', vim.list_extend(vim.deepcopy(PAIRS), { 'int more(void);', 'void drain(void) {', '    while (more()) {}', '}' }))
  local capabilities = vim.lsp.protocol.make_client_capabilities()
  capabilities.textDocument.inlayHint = nil
  local buffer = open(start({ capabilities = capabilities }), 'pairs.c')
  same(hints(buffer), { '1 O(n^2)', '3 O(n^2)', '4 O(n^2)', '8 no bound', '9 no bound' })
  assert(vim.lsp.get_active_clients()[1].server_capabilities.codeLensProvider)
  local lens = ask(buffer, 'textDocument/codeLens')[1]
  same({ lens.command.title, lens.range.start }, { 'O(n^2)', { line = 0, character = #PAIRS[1] } })
end

function scenarios.a_hover_has_the_bound_or_the_reason()
  local buffer = open(start(), 'steps.c')
  replace(buffer, 1, 1, {
    'void hop(int *n, int step) {',
    '    for (int i = 0; i < *n; i += step) {}',
    '}',
    'int more(void);',
    'void drain(void) {',
    '    while (more()) {}',
    '}',
  })
  local hover = function(line) return ask(buffer, 'textDocument/hover', line) end
  same(hover(1).contents.kind, 'plaintext')
  has(hover(1).contents.value, 'hop is O(`*n`)\ncost <= max(0, `*n`)\nassuming step >= 1')
  has(hover(2).contents.value, 'iterations <= max(0, `*n`)\nassuming step >= 1\n\n')
  has(hover(6).contents.value, 'why: its exit depends on the result of more()')
  same(hover(4), nil)
end

function scenarios.actions_write_contracts_and_reproducers()
  write('pairs.c', vim.list_extend(vim.deepcopy(PAIRS), { 'void spin(int n) {', '    while (n > 0) n += 0;', '}' }))
  local buffer = open(start(), 'pairs.c')
  local function take(line, title)
    local offered = ask(buffer, 'textDocument/codeAction', line)
    local action = vim.tbl_filter(function(it) return it.title == title end, offered)[1]
    assert(action, vim.inspect(offered))
    if action.edit then vim.lsp.util.apply_workspace_edit(action.edit, 'utf-16') end
    return action.command and ask(buffer, 'workspace/executeCommand', nil, action.command)
  end
  findings(buffer, { 4, 8 })
  take(8, 'Write a program that makes spin hang')
  has(table.concat(vim.fn.readfile('spin-hangs.c'), '\n'), 'It calls spin(), which hangs')
  take(8, 'Ignore this finding')
  findings(buffer, { 4 })
  replace(buffer, 1, 0, { '// loopbound: O(n*log(n)) at most' })
  same(findings(buffer, { 5 })[1].code, 'broken-contract')
  take(5, 'State O(n^2) as the contract of pairs')
  findings(buffer, {})
  replace(buffer, 1, 1, {})
  take(3, 'State O(n^2) as the contract of this loop')
  findings(buffer, {})
  same(vim.api.nvim_buf_get_lines(buffer, 2, 3, true), { '    /* loopbound: O(n^2) */' })
end

function scenarios.a_header_is_read_through_its_includer()
  write('pairs.h', { 'static int pairs(const item *items, int n) {', unpack(PAIRS, 2) })
  write('user.c', { 'typedef int item;', '#include "pairs.h"', 'int use(item *items, int n) { return pairs(items, n); }' })
  local header = open(start(), 'pairs.h')
  findings(header, { 4 })
  replace(header, 2, 1, { '' })
  findings(header, { 5 })
  has(ask(header, 'textDocument/hover', 1).contents.value, 'pairs is O(n^2)')
  replace(header, 5, 5, { '        count++;' })
  findings(header, {})
end

function scenarios.a_crash_of_clang_is_survived()
  local clang = vim.fn.getcompletion('clang-1', 'shellcmd')
  clang = vim.tbl_filter(function(name) return name:match('^clang%-%d+$') end, vim.list_extend(vim.fn.getcompletion('clang-2', 'shellcmd'), clang))[1]
  write('../clang', { '#!/bin/sh', '[ -e "${0%/*}/crash" ] && kill -SEGV $$', 'exec ' .. (clang or 'clang') .. ' "$@"' })
  vim.fn.setfperm('../clang', 'rwx------')
  write('pairs.c', PAIRS)
  local buffer = open(start({ cmd_env = { LOOPBOUND_CLANG = vim.fn.fnamemodify('../clang', ':p') } }), 'pairs.c')
  findings(buffer, { 4 })
  write('../crash', {})
  replace(buffer, 1, 0, { '' })
  await('a complaint', function() return #shown > 0 end)
  has(shown[1], 'Clang crashed')
  vim.fn.delete('../crash')
  replace(buffer, 1, 0, { '' })
  findings(buffer, { 6 })
end

function scenarios.no_program_of_the_folder_is_run()
  write('arm-none-eabi-gcc', { '#!/bin/sh', 'touch "${0%/*}/was run"' })
  vim.fn.setfperm('arm-none-eabi-gcc', 'rwx------')
  write('pairs.c', PAIRS)
  local entry = { directory = vim.fn.getcwd(), file = 'pairs.c', arguments = { './arm-none-eabi-gcc', '-c', 'pairs.c' } }
  write('compile_commands.json', { vim.fn.json_encode({ entry }) })
  local buffer = open(start(), 'pairs.c')
  ask(buffer, 'textDocument/hover', 1)
  await('an answer', function() return #published + #shown > 0 end)
  same(vim.fn.filereadable('was run'), 0)
end

local succeeded, fault = xpcall(scenarios[vim.env.SCENARIO], debug.traceback)
io.stderr:write(succeeded and '' or fault)
vim.cmd(succeeded and 'qall!' or 'cquit')
