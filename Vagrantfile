# A Debian machine that can run labs, for hosts that are not Linux.
#   vagrant up && vagrant ssh -c 'sudo hitless demo'
Vagrant.configure("2") do |config|
  config.vm.box = "debian/bookworm64"
  config.vm.hostname = "hitless"

  # A copy rather than a shared folder, so that the guest's .venv stays in the guest.
  config.vm.synced_folder ".", "/vagrant", type: "rsync", rsync__exclude: [".venv/"]

  %w[virtualbox libvirt].each do |provider|
    config.vm.provider provider do |machine|
      machine.cpus = 2
      machine.memory = 4096
    end
  end

  config.vm.provision "shell", inline: <<~SHELL
    set -e
    /vagrant/scripts/setup
    ln -sf /vagrant/.venv/bin/hitless /usr/local/bin/hitless
  SHELL
end
