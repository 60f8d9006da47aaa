// Orders keep the inputs apart, and a call costs what its callee does.
double dot(const double *row, const double *vector, int cols) { // expect: O(cols)
    double sum = 0;
    for (int j = 0; j < cols; j++)
        sum += row[j] * vector[j];
    return sum;
}

void multiply(double **matrix, const double *vector, double *result, int rows, int cols) { // expect: O(rows*cols)
    for (int i = 0; i < rows; i++)
        result[i] = dot(matrix[i], vector, cols);
}
