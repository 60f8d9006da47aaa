// Recursions that come to the same arguments on several ways, and their likes that do not.
int glob(const char *pattern, const char *name) {
    if (!*pattern) return !*name;
    if (*pattern == '*') return glob(pattern + 1, name) || (*name && glob(pattern, name + 1)); // finding: order-limit O(EXP)
    return *pattern == *name && glob(pattern + 1, name + 1);
}

int is_prefix(const char *prefix, const char *text) {
    if (*prefix == ' ') return is_prefix(prefix + 1, text);
    return !*prefix || (*prefix == *text && is_prefix(prefix + 1, text + 1));
}

struct reader { const int *tokens; int at; };

static int take(struct reader *reader, int token) { return reader->tokens[reader->at] == token && ++reader->at; }
int statement(struct reader *reader);
static int block(struct reader *reader) { return take(reader, ';') || (take(reader, '{') && statement(reader)); }

int statement(struct reader *reader) {
    int start = reader->at;
    if (block(reader) && take(reader, '!')) return 2;
    reader->at = start;
    return block(reader); // finding: order-limit O(EXP)
}

int optional_label(struct reader *reader) {
    int start = reader->at;
    if (take(reader, 'x') && take(reader, ':')) return 2;
    reader->at = start;
    return take(reader, 'x');
}
