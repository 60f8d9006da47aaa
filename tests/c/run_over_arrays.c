// The sizes of the arrays are no inputs, and must not cut the run short.
// expect cost: 15 from rows=3 cols=4
void clear(int **matrix, int rows, int cols) {
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < cols; j++)
            matrix[i][j] = 0;
}
