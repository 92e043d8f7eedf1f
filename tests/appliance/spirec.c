// SPDX-License-Identifier: MIT OR GPL-2.0
/* An SPI controller with no wires, as bus 0. /proc/spirec: count, hz, mode, length, last transfer. */
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>
#include <linux/spi/spi.h>

static struct platform_device *parent;
static struct spi_controller *bus;
static DEFINE_MUTEX(lock);
static u8 last[65536];
static unsigned int count, hz, mode, length;

static int transfer(struct spi_controller *c, struct spi_device *d, struct spi_transfer *t)
{
	fsleep(div_u64(t->len * 8000000ull, t->speed_hz)); /* the time on the wire */
	guard(mutex)(&lock);
	count++, hz = t->speed_hz, mode = d->mode, length = min_t(unsigned int, t->len, sizeof(last));
	if (t->tx_buf)
		memcpy(last, t->tx_buf, length);
	return 0;
}

static int show(struct seq_file *f, void *unused)
{
	guard(mutex)(&lock);
	seq_printf(f, "%u %u %u %u\n", count, hz, mode, length);
	seq_write(f, last, length);
	return 0;
}

static int __init start(void)
{
	/* A name in spidev's own table, so that udev loads and binds it. */
	struct spi_board_info chip = { .modalias = "dh2228fv", .max_speed_hz = 125000000 };

	parent = platform_device_register_simple("spirec", -1, NULL, 0);
	bus = spi_alloc_host(&parent->dev, 0);
	bus->bus_num = 0, bus->num_chipselect = 1, bus->transfer_one = transfer;
	bus->mode_bits = SPI_CPOL | SPI_CPHA | SPI_CS_HIGH;
	proc_create_single("spirec", 0444, NULL, show);
	return spi_register_controller(bus) ?: spi_new_device(bus, &chip) ? 0 : -ENODEV;
}

static void __exit stop(void)
{
	remove_proc_entry("spirec", NULL);
	spi_unregister_controller(bus);
	platform_device_unregister(parent);
}

module_init(start);
module_exit(stop);
MODULE_DESCRIPTION("Records SPI transfers");
MODULE_LICENSE("Dual MIT/GPL");
