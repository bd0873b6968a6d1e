/* LotkaVolterra and Hunting as one would first write them in C, with a fast, sound generator. */

#include <stdint.h>
#include <stdlib.h>

enum { EMPTY, PREY, PREDATOR };
static const int ROW_STEP[8] = {0, 0, -1, 1, -1, -1, 1, 1};
static const int COLUMN_STEP[8] = {-1, 1, 0, 0, -1, 1, -1, 1};
static uint64_t state;

/* Steele, Lea and Flood's SplitMix64, as a number in [0, 1). */
static double uniform(void) {
    uint64_t z = (state += 0x9E3779B97F4A7C15u);
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
    return ((z ^ (z >> 31)) >> 11) * 0x1.0p-53;
}

static int below(int limit) { return (int)(uniform() * limit); }

static int wrap(int place, int size) { return place < 0 ? size - 1 : place == size ? 0 : place; }

static int first_kind(double density) {
    double chance = uniform();
    return chance < density ? PREY : chance < 2 * density ? PREDATOR : EMPTY;
}

/* Each function fills `counts` with the prey and the predators after each step. */
void lotka_volterra(int size, int steps, double birth, double predation, double death, int seed,
                    double *counts) {
    unsigned char *kind = malloc(size * size);
    double pace = birth > predation + death ? birth : predation + death;
    state = seed;
    for (int site = 0; site < size * size; site++) kind[site] = first_kind(0.3);
    for (int step = 0; step < steps; step++) {
        for (int attempt = 0; attempt < pace * size * size; attempt++) {
            int row = below(size), column = below(size), site = row * size + column;
            if (kind[site] == EMPTY) continue;
            double luck = uniform() * pace;
            if (kind[site] == PREDATOR && luck < death) {
                kind[site] = EMPTY;
                continue;
            }
            int d = below(4);
            int other = wrap(row + ROW_STEP[d], size) * size + wrap(column + COLUMN_STEP[d], size);
            if (kind[site] == PREY) {
                if (kind[other] == EMPTY && luck < birth) kind[other] = PREY;
            } else if (kind[other] == PREY && luck < death + predation) {
                kind[other] = PREDATOR;
            }
        }
        for (int site = 0; site < size * size; site++)
            if (kind[site] != EMPTY) counts[2 * step + kind[site] - 1]++;
    }
    free(kind);
}

typedef struct {
    int kind, reserve, age;
} Site;

static int inside(int size, int row, int column) {
    return row >= 0 && row < size && column >= 0 && column < size;
}

static void breed(Site *sites, int size, int row, int column, int litter, Site young) {
    for (int child = 0; child < litter; child++) {
        int d = below(8), i = row + ROW_STEP[d], j = column + COLUMN_STEP[d];
        if (inside(size, i, j) && sites[i * size + j].kind == EMPTY) sites[i * size + j] = young;
    }
}

/* The reading "reconstructed". */
void hunting(int size, int steps, int mobility, double kill, int full, int litter, int seed,
             double *counts) {
    Site *sites = malloc(size * size * sizeof(Site));
    int animals = 0;
    state = seed;
    for (int site = 0; site < size * size; site++) {
        sites[site] = (Site){first_kind(0.2), full, 1};
        animals += sites[site].kind != EMPTY;
    }
    for (int step = 0; step < steps; step++) {
        for (int pick = 0; pick < animals; pick++) {
            int row, column;
            do row = below(size), column = below(size);
            while (sites[row * size + column].kind == EMPTY);
            Site *here = &sites[row * size + column], animal = *here;
            if (animal.kind == PREY) {
                int d = below(8), i = row + ROW_STEP[d], j = column + COLUMN_STEP[d];
                if (!inside(size, i, j) || sites[i * size + j].kind == PREY) continue;
                here->kind = EMPTY;
                if (sites[i * size + j].kind == PREDATOR) {
                    sites[i * size + j].reserve = full;
                } else {
                    sites[i * size + j] = animal;
                    breed(sites, size, i, j, litter, animal);
                }
                continue;
            }
            here->kind = EMPTY;
            if (uniform() * full >= animal.reserve) continue;
            int moved = 0;
            for (int draw = 0; draw < mobility; draw++) {
                int d = below(8), i = row + ROW_STEP[d], j = column + COLUMN_STEP[d];
                if (!inside(size, i, j)) continue;
                if (sites[i * size + j].kind == EMPTY) {
                    row = i, column = j, moved = 1;
                } else if (sites[i * size + j].kind == PREY && uniform() < kill) {
                    row = i, column = j, animal.reserve = full;
                    break;
                }
            }
            sites[row * size + column] = animal;
            if (moved && animal.age >= full)
                breed(sites, size, row, column, litter, (Site){PREDATOR, full, 0});
        }
        animals = 0;
        for (Site *site = sites; site < sites + size * size; site++) {
            if (site->kind == EMPTY) continue;
            if (site->kind == PREDATOR) site->reserve--, site->age++;
            counts[2 * step + site->kind - 1]++;
            animals++;
        }
    }
    free(sites);
}
