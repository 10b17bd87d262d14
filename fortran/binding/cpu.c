/* The highest instruction-set level that this processor runs: 0 baseline, 1 x86-64-v3, 2 x86-64-v4. */
void cpu_level(int *level)
{
    *level = 0;
#if defined(__x86_64__) && defined(__GNUC__)
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2")))
        return;
    *level = 1;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        *level = 2;
#endif
}
